//! Splits a PostgreSQL URL into libpq's parameters. The store says what they mean.
//!
//! It is no web URL: it may have several hosts, or a user and no host.

use percent_encoding::percent_decode_str;

/// No message quotes the URL, since a misread one has its password in any part.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum UrlError {
    #[error("must be a URL like postgres://user:password@host/database")]
    Scheme,
    #[error("the password seems to contain `{0}`, which a URL must spell as %{code:02X}", code = *.0 as u8)]
    Unescaped(char),
    #[error("has a `%` that does not start an escape; write a `%` in the password as %25")]
    Escape,
    #[error("has a port that is not a number up to 65535; expected user:password@host:port")]
    Port,
}

#[derive(Default)]
pub(crate) struct DatabaseUrl {
    /// In the order given, with the user, hosts and database under libpq's names for them.
    pub(crate) parameters: Vec<(String, String)>,
    /// A part that means nothing was dropped: what follows a `#`, or a name without `=`.
    pub(crate) has_leftovers: bool,
    /// It has an `@` in an odd place, so what looks like its host may be part of the password.
    pub(crate) may_be_misread: bool,
}

impl DatabaseUrl {
    pub(crate) fn parse(text: &str) -> Result<Self, UrlError> {
        let text = text.trim().replace(['\t', '\r', '\n'], "");
        let (scheme, rest) = text.split_once(':').ok_or(UrlError::Scheme)?;
        if !matches!(scheme.to_ascii_lowercase().as_str(), "postgres" | "postgresql") {
            return Err(UrlError::Scheme);
        }
        let (authority, tail) = match rest.strip_prefix("//") {
            Some(rest) => rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len())),
            None => ("", rest),
        };
        let (path_and_query, fragment) = tail.split_once('#').unwrap_or((tail, ""));
        let (path, query) = path_and_query.split_once('?').unwrap_or((path_and_query, ""));
        let pairs: Vec<_> = query.split('&').filter(|pair| !pair.is_empty()).collect();

        // An `@` further on means that one of `/?#` cut the password short.
        let unescaped = || UrlError::Unescaped(tail.chars().next().unwrap_or('/'));
        let odd_pairs = pairs.iter().copied().filter(|pair| !may_hold_at_sign(pair));
        let after_at_signs: Vec<_> = odd_pairs
            .chain([path, fragment])
            .filter_map(|part| Some(part.rsplit_once('@')?.1))
            .collect();
        if fragment.contains('@') || after_at_signs.iter().any(|it| it.contains(['/', ':'])) {
            return Err(unescaped());
        }
        if tail.contains('#') && pairs.last().is_some_and(|pair| pair.starts_with("password=")) {
            return Err(UrlError::Unescaped('#'));
        }

        let mut url = Self {
            parameters: Vec::new(),
            has_leftovers: !fragment.is_empty(),
            may_be_misread: !after_at_signs.is_empty(),
        };
        url.read_authority(authority)
            .map_err(|error| if tail.contains('@') { unescaped() } else { error })?;
        url.add("dbname", path.trim_start_matches('/'))?;
        pairs.into_iter().try_for_each(|pair| url.read_pair(pair))?;
        Ok(url)
    }

    fn read_authority(&mut self, authority: &str) -> Result<(), UrlError> {
        let (credentials, places) = authority.rsplit_once('@').unwrap_or(("", authority));
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let (hosts, ports): (Vec<_>, Vec<_>) = places.split(',').map(host_and_port).unzip();
        if ports.iter().any(|port| !port.is_empty() && port.parse::<u16>().is_err()) {
            return Err(UrlError::Port);
        }
        self.add("user", user)?;
        self.add("password", password)?;
        self.add("host", &hosts.join(","))?;
        self.add("port", &ports.join(","))
    }

    fn read_pair(&mut self, pair: &str) -> Result<(), UrlError> {
        let Some((name, value)) = pair.split_once('=') else {
            self.has_leftovers = true;
            return Ok(());
        };
        let name = decode(name)?;
        // libpq takes `+` as it is, but web libraries write it for the spaces in these.
        let has_spaces = name.starts_with("options") || name == "application_name";
        let value = if has_spaces { decode(&value.replace('+', " ")) } else { decode(value) }?;
        self.parameters.push((name, value));
        Ok(())
    }

    fn add(&mut self, name: &str, encoded: &str) -> Result<(), UrlError> {
        if !encoded.is_empty() {
            self.parameters.push((name.into(), decode(encoded)?));
        }
        Ok(())
    }
}

fn may_hold_at_sign(pair: &str) -> bool {
    const STARTS: [&str; 7] = ["user", "pass", "dbname", "host", "options", "application", "ssl"];
    pair.split_once('=').is_some_and(|(name, _)| {
        !name.contains('@') && STARTS.iter().any(|start| name.starts_with(start))
    })
}

fn host_and_port(place: &str) -> (&str, &str) {
    match place.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((ipv6, port)) => (ipv6, port.strip_prefix(':').unwrap_or(port)),
        None => place.split_once(':').unwrap_or((place, "")),
    }
}

fn decode(encoded: &str) -> Result<String, UrlError> {
    let text = percent_decode_str(encoded).decode_utf8().ok().filter(|text| !text.contains('\0'));
    text.map(String::from).ok_or(UrlError::Escape)
}
