use pulsegate_golden::{Model, ModelError};
#[non_exhaustive]
pub struct Cost {
    pub area_mm2: f64,
    pub cycles_per_sample: f64,
}
impl Cost {
    pub fn of(model: &Model) -> Result<Cost, ModelError> {
        Ok(Cost { area_mm2: model.detector.macs_per_step(), cycles_per_sample: 1.0 / f64::from(model.hardware.lanes) })
    }
}
