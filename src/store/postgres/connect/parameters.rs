//! libpq's parameters, gathered from a URL and the `PG*` variables.

use std::collections::BTreeMap;

use crate::settings::DatabaseUrl;

/// Each parameter, and the variable that stands in when the URL lacks it.
const VARIABLES: [(&str, &str); 29] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS"),
    ("sslmode", "PGSSLMODE"),
    ("requiressl", "PGREQUIRESSL"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("sslcertmode", "PGSSLCERTMODE"),
    ("sslcrl", "PGSSLCRL"),
    ("sslcrldir", "PGSSLCRLDIR"),
    ("sslsni", "PGSSLSNI"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("sslcompression", "PGSSLCOMPRESSION"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("require_auth", "PGREQUIREAUTH"),
    ("requirepeer", "PGREQUIREPEER"),
    ("gssencmode", "PGGSSENCMODE"),
    ("service", "PGSERVICE"),
    ("client_encoding", "PGCLIENTENCODING"),
];

/// Values that ask for nothing more than happens anyway.
const ALREADY_SO: [(&str, &[&str]); 6] = [
    ("channel_binding", &["disable", "prefer"]),
    ("gssencmode", &["disable", "prefer"]),
    ("sslcertmode", &["allow"]),
    ("sslcompression", &["0"]),
    ("sslnegotiation", &["postgres"]),
    ("client_encoding", &["utf8", "utf-8", "auto"]),
];

const ADVICE: [(&str, &str); 7] = [
    ("channel_binding", "; sslmode=verify-full guards against an impostor too"),
    ("require_auth", "; sslmode=verify-full guards against an impostor too"),
    ("sslaccept", "; use sslmode=verify-full"),
    ("schema", "; set the role's search_path to choose a schema"),
    ("currentSchema", "; set the role's search_path to choose a schema"),
    ("connection_limit", "; set `database.pool_size`"),
    ("passfile", "; set PGPASSFILE"),
];

#[derive(Debug, thiserror::Error)]
#[error("`{name}` {problem}")]
pub(crate) struct ParameterError {
    name: String,
    problem: String,
}

struct Given {
    /// As the user spelt it, which may be a variable's name.
    name: String,
    value: String,
}

/// Whatever is honoured is taken out, so the rest can be named.
pub(super) struct Parameters(BTreeMap<String, Given>);

impl Parameters {
    pub(super) fn gather(url: &DatabaseUrl, variable: impl Fn(&str) -> Option<String>) -> Self {
        let mut all = BTreeMap::<String, Given>::new();
        for (name, value) in &url.parameters {
            let (key, mut value) = match (name.as_str(), value.as_str()) {
                ("ssl", "true") | ("requiressl", "1") => ("sslmode", "require".to_owned()),
                ("ssl-mode", _) => ("sslmode", value.clone()),
                ("ssl-root-cert" | "ssl-ca", _) => ("sslrootcert", value.clone()),
                ("ssl-cert", _) => ("sslcert", value.clone()),
                ("ssl-key", _) => ("sslkey", value.clone()),
                (key, _) => (key, value.clone()),
            };
            if let ("options", Some(earlier)) = (key, all.get(key)) {
                value = format!("{} {value}", earlier.value);
            }
            all.insert(key.into(), Given { name: name.clone(), value });
        }
        for (key, name) in VARIABLES {
            if let Some(value) = variable(name) {
                all.entry(key.into()).or_insert(Given { name: name.into(), value });
            }
        }
        all.retain(|_, given| !given.value.is_empty());
        Self(all)
    }

    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(|given| given.value.as_str())
    }

    pub(super) fn take(&mut self, key: &str) -> Option<String> {
        self.0.remove(key).map(|given| given.value)
    }

    /// sqlx's `options[name]=value`, as pairs.
    pub(super) fn take_bracketed_options(&mut self) -> Vec<(String, String)> {
        let taken = self.0.extract_if(.., |key, _| key.starts_with("options["));
        taken.map(|(key, given)| (key, given.value)).collect()
    }

    pub(super) fn parse<T>(
        &mut self,
        key: &str,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, ParameterError> {
        let Some(Given { name, value }) = self.0.remove(key) else { return Ok(None) };
        let problem = format!("must be {expected}");
        parse(&value).map(Some).ok_or(ParameterError { name, problem })
    }

    pub(super) fn choose<T: Copy>(
        &mut self,
        key: &str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>, ParameterError> {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        self.parse(key, &format!("one of {}", names.join(", ")), |value| {
            let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(value));
            chosen.map(|(_, choice)| *choice)
        })
    }

    pub(super) fn refuse(&self, key: &str, problem: &str) -> ParameterError {
        let name = self.0.get(key).map_or(key, |given| &given.name);
        ParameterError { name: name.into(), problem: problem.into() }
    }

    /// Names what nobody took. A value is never shown, since it may be a secret.
    pub(super) fn into_warnings(self) -> impl Iterator<Item = String> {
        self.0.into_iter().filter_map(|(key, Given { name, value })| {
            let value = value.to_ascii_lowercase();
            if ALREADY_SO.iter().any(|(it, values)| *it == key && values.contains(&&*value)) {
                return None;
            }
            let advice = ADVICE.iter().find(|(it, _)| *it == key).map_or("", |(_, advice)| advice);
            Some(format!("`{}` is not honoured{advice}", name.escape_debug()))
        })
    }
}
