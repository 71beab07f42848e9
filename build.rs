//! Makes the checked queries compile from `.sqlx`, whatever `DATABASE_URL` the builder has.

fn main() {
    println!("cargo::rerun-if-changed=migrations");
    println!("cargo::rerun-if-changed=web");
    println!("cargo::rerun-if-env-changed=HOUSEROOM_PREPARE_SQL");
    let offline = std::env::var_os("HOUSEROOM_PREPARE_SQL").is_none();
    println!("cargo::rustc-env=SQLX_OFFLINE={offline}");
}
