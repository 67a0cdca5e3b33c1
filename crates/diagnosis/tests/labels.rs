use pulsegate_diagnosis::labels::{self, Split};

/// Each record's name, labels and split.
type Rows = Vec<(String, String, Split)>;

/// The warnings come with them.
fn read(records: &[&str], (table, text): (&str, &str)) -> Result<(Rows, String), String> {
    let folder = tempfile::tempdir().unwrap();
    for record in records {
        let (name, comment) = record.split_once(' ').unwrap_or((record, ""));
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path.with_extension("hea"), format!("r 1 500 2\nr.dat 16\n{comment}\n")).unwrap();
        std::fs::write(path.with_file_name("r.dat"), [0; 4]).unwrap();
    }
    std::fs::write(folder.path().join(table), text).unwrap();
    let (found, warnings) = labels::read(folder.path(), None).map_err(|error| error.to_string())?;
    Ok((found.into_iter().map(|one| (one.entry.name, one.labels.join("+"), one.split)).collect(), warnings.join("\n")))
}

fn rows(expected: &[(&str, &str, Split)]) -> Rows {
    expected.iter().map(|&(name, labels, split)| (name.to_owned(), labels.to_owned(), split)).collect()
}

#[test]
fn the_2017_challenge_is_split_by_its_last_digit() {
    let table = ("REFERENCE.csv", "A00/A00001,N\nA00002,~\nA00003,O\nA00009,A\n");
    let (found, warnings) = read(&["A00001", "A00002", "A00003", "A00004"], table).unwrap();
    assert_eq!(
        found,
        rows(&[("A00001", "N", Split::Test), ("A00002", "~", Split::Validation), ("A00003", "O", Split::Training)])
    );
    assert!(
        warnings.contains("1 cannot be found, such as A00009") && warnings.contains("left out: 1, such as A00004"),
        "{warnings}"
    );
}

#[test]
fn ptb_xl_is_split_by_fold_and_is_normal_only_without_another_class() {
    let table = "ecg_id,scp_codes,strat_fold,filename_lr,filename_hr\n\
        1,\"{'NORM': 100.0, 'SR': 0.0}\",10,records100/0/1_lr,records500/0/1_hr\n\
        2,\"{'PVC': 100.0, 'NORM': 80.0, 'AFIB': 0.0}\",9,records100/0/2_lr,records500/0/2_hr\n\
        3,\"{'IMI': 100.0, 'PRC(S)': 0.0}\",1,records100/0/3_lr,records500/0/3_hr\n";
    let (found, _) = read(
        &["records100/0/1_lr", "records500/0/1_hr", "records500/0/2_hr", "records100/0/3_lr"],
        ("ptbxl_database.csv", table),
    )
    .unwrap();
    assert_eq!(
        found,
        rows(&[("records100/0/1_lr", "NORM", Split::Test), ("records500/0/2_hr", "AFIB+PVC", Split::Validation)])
    );
}

#[test]
fn cpsc_has_its_labels_in_a_table_or_in_its_headers() {
    let table = ("REFERENCE.csv", "Recording,First_label,Second_label,Third_label\nA0001,5,,\nA0002,2,7,\n");
    assert_eq!(
        read(&["A0001", "A0002"], table).unwrap().0,
        rows(&[("A0001", "5", Split::Training), ("A0002", "2+7", Split::Training)])
    );
    let (found, _) = read(&["A0001 # Dx: 59118001", "A0002 #Dx: 164889003,164884008"], ("notes.txt", "")).unwrap();
    assert_eq!(found, rows(&[("A0001", "CRBBB", Split::Training), ("A0002", "AFIB+PVC", Split::Training)]));
}

#[test]
fn a_patient_is_never_on_both_sides() {
    let table = ("labels.csv", "Patient;Record;Class\nal;a.hea;x\nbo;b;x\nal;c;y\nbo;d;y\n");
    let splits: Vec<Split> = read(&["a", "b", "c", "d"], table).unwrap().0.into_iter().map(|row| row.2).collect();
    assert_eq!(splits, [Split::Training, Split::Validation, Split::Training, Split::Validation]);
}

#[test]
fn a_bad_table_is_refused_by_line() {
    let tables = [
        ("record,label\na,x\nb,\n", "labels.csv:3: this row lacks"),
        ("record,label\na,x\na,y\n", "labels.csv:3: line 2 says otherwise"),
        ("record,label,split\na,x,exam\n", "labels.csv:2: the split 'exam'"),
        ("record,patient\na,x\n", "labels.csv:1: none of these headings"),
        ("record,label\nz,x\n", "no labels were found"),
    ];
    for (text, words) in tables {
        let error = read(&["a", "b"], ("labels.csv", text)).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}
