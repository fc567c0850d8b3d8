//! `fairlane keygen` and `fairlane new-chain`, as operators run them.

#![cfg(test)]

use sp_core::{crypto::AccountId32, ecdsa, Pair};
use std::{fs, os::unix::fs::PermissionsExt, path::Path, process::Command};
use tempfile::TempDir;

const ALICE: &str = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY";

fn fairlane(directory: &Path, args: &str) -> Result<String, String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fairlane"));
    let output = command.current_dir(directory).args(args.split(' ')).output().unwrap();
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(1 | 2) => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

fn address(byte: u8) -> String {
    AccountId32::new([byte; 32]).to_string()
}

fn keygen(directory: &Path, node: u8, flags: &str) -> String {
    let args = format!("keygen --chain-id example -d {node} --account {}{flags}", address(node));
    fairlane(directory, &args).unwrap()
}

/// The example with an admin and four validators.
fn example() -> (TempDir, String) {
    let directory = TempDir::new().unwrap();
    let validators: String = (1..=4).map(|node| keygen(directory.path(), node, "")).collect();
    let file =
        include_str!("../../../chain-spec/example.toml").replace("ADMIN_ADDRESS", &address(9));
    (directory, file + &validators)
}

fn new_chain(directory: &TempDir, file: impl AsRef<[u8]>) -> Result<String, String> {
    fs::write(directory.path().join("chain.toml"), file).unwrap();
    fairlane(directory.path(), "new-chain chain.toml --output spec.json --force")
}

/// The values of `field`, in the order of the file.
fn values<'a>(file: &'a str, field: &str) -> Vec<&'a str> {
    file.lines()
        .filter(|line| line.starts_with(field))
        .filter_map(|line| line.split('"').nth(1))
        .collect()
}

fn without(file: &str, starts: &[&str]) -> String {
    let is_kept = |line: &&str| !starts.iter().any(|start| line.starts_with(start));
    file.split_inclusive('\n').filter(is_kept).collect()
}

#[test]
fn keygen_keeps_its_keys_until_it_is_told_to_rotate() {
    let directory = TempDir::new().unwrap();
    let public = |flags| {
        let text = keygen(directory.path(), 1, flags);
        let comments = text.lines().filter(|line| line.starts_with('#'));
        comments.map(String::from).collect::<Vec<_>>()
    };
    let [first, again, rotated, latest] = ["", "", " --rotate", ""].map(public);
    assert_eq!((&first, &rotated), (&again, &latest));
    assert!(first[0].contains("12D3") && first[0] == rotated[0] && first[1] != rotated[1]);
    assert_eq!(
        fs::read_dir(directory.path().join("1/chains/example/keystore")).unwrap().count(),
        6
    );
}

#[test]
fn the_secrets_are_their_owners_alone_whatever_the_umask() {
    let directory = TempDir::new().unwrap();
    let script = format!("umask 0 && exec \"$0\" keygen --chain-id example -d . --account {ALICE}");
    let mut shell = Command::new("sh");
    shell.current_dir(directory.path()).args(["-c", &script, env!("CARGO_BIN_EXE_fairlane")]);
    assert!(shell.output().unwrap().status.success());
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    for (folder, secrets) in [("keystore", 3), ("network", 1)] {
        let folder = directory.path().join("chains/example").join(folder);
        let files = fs::read_dir(&folder).unwrap().map(|file| mode(&file.unwrap().path()));
        assert_eq!((mode(&folder), files.collect::<Vec<_>>()), (0o700, vec![0o600; secrets]));
    }
}

#[test]
fn each_kind_of_file_has_its_limit() {
    let directory = TempDir::new().unwrap();
    let file = fs::File::create(directory.path().join("large")).unwrap();
    for (args, mib) in [
        ("new-chain large --output spec.json", 32),
        ("replay large", 128),
        ("export-chain-spec --chain large", 1024),
        ("fork large --onto dev", 1024),
    ] {
        // The file is sparse.
        file.set_len((mib << 20) + 1).unwrap();
        let error = fairlane(directory.path(), args).unwrap_err();
        assert!(error.contains(&format!("large is larger than {mib} MiB")), "{args}: {error}");
    }
    let error = fairlane(directory.path(), "new-chain /dev/zero --output spec.json").unwrap_err();
    assert!(error.contains("larger than 32 MiB"), "{error}");
    let error = new_chain(&directory, format!("name = [{}]", "1,".repeat(2_500_000))).unwrap_err();
    assert!(error.contains("at most 2500000 keys, values and tables"), "{error}");
}

#[test]
fn files_as_people_save_them_give_one_chain() {
    let (directory, file) = example();
    let summary = new_chain(&directory, &file).unwrap();
    assert!(summary.contains("The median rule tolerates 1 faulty validator."), "{summary}");
    let lane = values(&file, "lane")[0];
    let lane_ss58 = lane.parse::<AccountId32>().unwrap().to_string();
    let utf16: Vec<_> =
        format!("\u{feff}{file}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        format!("\u{feff}{}", file.replace('\n', " \r\n")),
        file.replace('\n', "\r"),
        file.replace(" = \"", "\u{a0}=\t\" "),
        file.replace(lane, &lane_ss58).replace(&address(9), &"09".repeat(32)),
        file.replace(lane, &lane.to_uppercase()),
        file.replace("1_000_000", "\"1000000.0\""),
        file.replace("EXM = 100_000, USD = 200_000", "usd = 200_000, \"EXM\" = \"100000.00\""),
        file.replace(
            "amounts = { EXM = 100_000, USD = 200_000 }",
            "[pools.amounts]\nEXM = 100_000\nUSD = 200_000",
        ),
        without(
            &file,
            &["[fees]", "per_", "existential_", "storage_", "min_", "owner", "sufficient"],
        ),
    ];
    for variant in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        assert_eq!(new_chain(&directory, variant).as_ref(), Ok(&summary));
    }

    let batch = file.replace("\"median\" ", "\"batch\" ").replace("faults = 1", "");
    let summary = new_chain(&directory, batch.replace("1_000_000", "21_000_000_000")).unwrap();
    assert!(summary.contains("gamma 100% tolerates no faulty validator."), "{summary}");
    fs::write(directory.path().join("chain.toml"), &file).unwrap();
    let refusal =
        fairlane(directory.path(), "new-chain chain.toml --output spec.json").unwrap_err();
    assert!(refusal.contains("exists and differs"), "{refusal}");
}

#[test]
fn the_timing_goes_into_the_spec_and_leaves_the_genesis_alone() {
    let (directory, file) = example();
    let summary = new_chain(&directory, &file).unwrap();
    let far = file.replace("= 125 ", "= 300 ").replace("clock_allowance_millis = 20", "");
    assert_eq!(new_chain(&directory, far), Ok(summary));
    let spec = fs::read_to_string(directory.path().join("spec.json")).unwrap();
    let properties = &serde_json::from_str::<serde_json::Value>(&spec).unwrap()["properties"];
    assert_eq!(properties["fairlaneDelayBoundMillis"], 300);
    assert_eq!(properties["fairlaneClockAllowanceMillis"], 20);
}

#[test]
fn a_mistake_gets_a_message_that_names_its_line() {
    let (directory, file) = example();
    let [aura, grandpa, lane, accounts] =
        ["aura", "grandpa", "lane", "account"].map(|f| values(&file, f));
    let ecdsa = ecdsa::Pair::from_seed(&[1; 32]).public().to_string();
    let (admin, funded) = (format!("[admin]\naccount = \"{}", address(9)), "amount = 1_000_000");
    let [holder, provider] =
        ["{ account", "provider"].map(|field| format!("{field} = \"{}", address(9)));
    let pool = "EXM = 100_000, USD = 200_000 }";
    let cases = [
        (lane[2], lane[0].into(), "the lane key is a duplicate of the one on line"),
        (accounts[3], accounts[2].into(), "the account is a duplicate"),
        (aura[1], grandpa[1].into(), "wrong key type"),
        (lane[1], aura[1].into(), "wrong key type"),
        (lane[1], format!("0x{}", "00".repeat(32)), "wrong key type"),
        (grandpa[0], ecdsa, "it is an ECDSA key"),
        (aura[0], aura[0][..64].into(), "has 31 bytes"),
        (aura[0], "5".repeat(1 << 20), "the aura key is longer than 1024 bytes"),
        (aura[3], ALICE.into(), "is a development key"),
        (aura[3], "//Alice".into(), "looks like a secret"),
        (&admin, format!("[admin]\naccount = \"{ALICE}"), "is a development key"),
        (&admin, format!("[admin]\naccount = \"{}", address(8)), "could pay no fee"),
        (&admin, admin.replace("= \"5", "= \"6"), "look for a typing error"),
        ("horizon =", "horizons =".into(), "unknown field `horizons`"),
        ("symbol = \"EXM\"", "symbol = \"A\"\nsymbol = \"B\"".into(), "duplicate key"),
        ("slot_millis = 500", "slot_millis = 99".into(), "from 100 to"),
        ("bound_millis = 125", "bound_millis = 0".into(), "from 10 to 2000 ms"),
        ("bound_millis = 125", "bound_millis = 0.125".into(), "expected u32"),
        ("allowance_millis = 20", "allowance_millis = 126".into(), "which is 125 ms"),
        ("faults = 1", "faults = 2".into(), "2 would take 7"),
        ("faults = 1", "gamma_percent = 50".into(), "from 51 to 100"),
        ("faults = 1", "gamma_percent = 90".into(), "needs rule = \"batch\""),
        ("bootnodes = []", "bootnodes = [\"/dns/example.org/tcp/1\"]".into(), "PEER_ID"),
        (funded, "amount = 1.5".into(), "in quotes"),
        (funded, "amount = \"1,5\"".into(), "in quotes"),
        (funded, "amount = \"0.0001\"".into(), "is below the 0.001 EXM"),
        ("per_second = 1", "per_second = 0".into(), "per_second must be above zero"),
        ("per_megabyte = 1", "per_megabyte = \"0.0000001\"".into(), "up to 6 decimals"),
        ("symbol = \"EXM", format!("symbol = \"{}", "X".repeat(129)), "longer than 128 bytes"),
        ("symbol = \"USD", "symbol = \"exm".into(), "has the symbol exm"),
        ("Example Dollar", "é".repeat(26), "longer than 50 bytes"),
        ("decimals = 2", "decimals = 25".into(), "from 0 to 24"),
        ("id = 1", "id = -1".into(), "expected u32"),
        ("min_balance = \"0.01", "min_balance = \"0".into(), "above zero"),
        ("amount = 500_000", "amount = \"0.001\"".into(), "up to 2 decimals"),
        (&holder, format!("{{ account = \"{}", address(8)), "a holder needs a [[balances]] entry"),
        (&holder, format!("{holder}\", amount = 1 }},\n{holder}"), "is a duplicate"),
        (&holder, format!("{{ account = \"{ALICE}"), "is a development key"),
        ("USD = 200_000", "EUR = 200_000".into(), "has the symbol EUR"),
        ("USD = 200_000", "USD = 500_000".into(), "needs 500000 USD, and has 499999.99 USD left"),
        ("EXM = 100_000", "EXM = \"0.0001\"".into(), "is below"),
        (pool, "EXM = \"0.001\", USD = \"0.1\" }".into(), "too small for a pool"),
        (
            pool,
            format!("{pool}\n[[pools]]\n{provider}\"\namounts = {{ USD = 5, EXM = 5 }}"),
            "have a pool already",
        ),
        (
            "# Below,",
            "[[assets]]\nname = \"A\"\nsymbol = \"A\"\ndecimals = 0\nid = 1 #".into(),
            "has the id 1",
        ),
    ];
    for (from, to, message) in cases {
        let line =
            1 + file[..file.find(from).unwrap()].matches('\n').count() + to.matches('\n').count();
        let error = new_chain(&directory, file.replacen(from, &to, 1)).unwrap_err();
        assert!(error.contains(&format!("line {line}: ")) && error.contains(message), "{error}");
    }
    for (from, to, message) in [
        (", USD = 200_000", "", "two different symbols"),
        ("USD = 200_000", "exm = 5", "two different symbols"),
        ("EXM = 100_000", "EXM = \"999999.95\"", "for the pool's deposits"),
        ("per_second = 1 ", "per_second = 9_000_000_000 ", "could not pay the fee"),
    ] {
        let error = new_chain(&directory, file.replacen(from, to, 1)).unwrap_err();
        assert!(error.contains(": line ") && error.contains(message), "{error}");
    }
    let local = file.replace("\"live\"", "\"local\"").replace(&address(9), ALICE);
    assert!(new_chain(&directory, local).unwrap().contains(ALICE));
}

#[test]
fn a_released_file_gives_a_chain_whose_prices_follow_its_token() {
    let (directory, file) = example();
    let validators = &file[file.find("# Below,").unwrap()..];
    let released = include_str!("released.toml").replace("ADMIN_ADDRESS", &address(9)) + validators;
    for (decimals, costs) in [
        (12, "costs 0.0006"),
        (6, "costs 0.0006"),
        (24, "EXM, and an account needs 0.001 EXM."),
        (0, "Assets: 0\nPools: 0\nA transfer costs 3 EXM, and an account needs 1 EXM."),
    ] {
        let file = released.replace("decimals = 12", &format!("decimals = {decimals}"));
        let summary = new_chain(&directory, file).unwrap();
        assert!(summary.contains(costs), "{summary}");
    }
    let small =
        released.replace("decimals = 12", "decimals = 18").replace("1_000_000", "\"0.0001\"");
    assert!(new_chain(&directory, small).unwrap().contains("needs 0.0001 EXM."));
    let fees = "\n[fees]\nper_second = 10\nper_megabyte = 10\nexistential_deposit = 2";
    let summary = new_chain(&directory, released + fees).unwrap();
    assert!(summary.contains("costs 0.006") && summary.contains("needs 2 EXM."), "{summary}");
}

#[test]
fn a_multisig_admin_that_cannot_pay_its_deposit_gets_a_warning() {
    let (directory, file) = example();
    let [first, second] = [7, 8].map(address);
    // The deposit for two signatures is 0.12.
    for (threshold, amount, warns) in [(2, "0.12", true), (2, "0.13", false), (1, "0.12", false)] {
        let admin = format!(
            "[admin]\nsignatories = [\"{first}\", \"{second}\"]\nthreshold = {threshold}\n\
             [[balances]]\naccount = \"{first}\"\namount = \"0.01\"\n\
             [[balances]]\naccount = \"{second}\"\namount = \"{amount}\""
        );
        let file = file.replace(&format!("[admin]\naccount = \"{}\"", address(9)), &admin);
        let summary = new_chain(&directory, file).unwrap();
        assert_eq!(summary.contains("\nWarning: the admin cannot act"), warns, "{summary}");
    }
}

/// The pallets panic on a genesis that they cannot build.
#[test]
fn the_fullest_and_the_tightest_market_are_built() {
    let (directory, file) = example();
    let provider = address(9);
    let pair = |id: u32| {
        let other = if id.is_multiple_of(2) { "EXM = 1" } else { "USD = 1" };
        format!(
            "[[assets]]\nid = {id}\nname = \"A\"\nsymbol = \"A{id}\"\ndecimals = 0\n\
             holders = [{{ account = \"{provider}\", amount = 104 }}]\n\
             [[pools]]\nprovider = \"{provider}\"\namounts = {{ A{id} = 103, {other} }}\n"
        )
    };
    let fullest = file + &(2..=48).map(pair).collect::<String>();
    assert!(new_chain(&directory, &fullest).unwrap().contains("Assets: 48\nPools: 48"));
    assert!(new_chain(&directory, fullest + &pair(49)).unwrap_err().contains("at most 48"));
}
