//! The requests that we make of S3, or sign for clients.

mod error;
mod probe;
mod xml;

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::ops::{Range, RangeInclusive};
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use reqwest::{RequestBuilder, Response, StatusCode, header};
use rusty_s3::{Bucket, Method, UrlStyle};
use tokio::sync::{OnceCell, mpsc};
use tokio::time::timeout;
use url::Url;

pub(crate) use error::S3Error;

use super::digest::Sha256;
use crate::protocol::excerpt;
use crate::runtime::http_client;
use crate::settings::{self, Secret};

const URL_SECONDS: u64 = 3600;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Joining the parts of a large object can take minutes.
const COMPLETE_TIMEOUT: Duration = Duration::from_secs(240);
/// Enough for a page of 1,000 parts.
const MAX_ANSWER_BYTES: usize = 2 << 20;
const MAX_LISTED: usize = 30_000;
const CHECKSUM: &str = "x-amz-checksum-sha256";

type Result<T> = std::result::Result<T, S3Error>;
type Pairs<'a> = &'a [(&'a str, &'a str)];

pub(super) struct S3 {
    client: reqwest::Client,
    bucket: Bucket,
    /// The same bucket, as clients reach it.
    public_bucket: Bucket,
    access_key: Secret,
    secret_key: Secret,
    stall: Duration,
    checks_digests: OnceCell<bool>,
}

#[derive(Clone, Copy)]
pub(super) struct Multipart<'a> {
    pub(super) key: &'a str,
    pub(super) id: &'a str,
}

/// Where to `PUT` a part, and with which headers.
#[derive(serde::Serialize)]
pub(crate) struct SignedRequest {
    pub(crate) url: String,
    pub(crate) headers: BTreeMap<&'static str, String>,
}

pub(super) struct ListedPart {
    pub(super) number: u32,
    pub(super) etag: String,
    pub(super) sha256: Option<Sha256>,
}

/// An object's bytes, on their way.
pub(super) struct S3Body {
    response: Response,
    stall: Duration,
}

impl S3Body {
    /// Call it only while bytes are owed.
    pub(super) async fn next(&mut self) -> Result<Bytes> {
        let chunk = timeout(self.stall, self.response.chunk()).await;
        chunk.map_err(|_| S3Error::Stalled)??.ok_or(S3Error::Lacks("the end of the object"))
    }
}

impl S3 {
    /// `None` if the settings name no bucket.
    pub(super) fn new(settings: &settings::Files) -> Result<Option<Self>> {
        let settings::Files {
            s3_bucket: Some(name),
            s3_endpoint: Some(endpoint),
            s3_access_key: Some(access_key),
            s3_secret_key: Some(secret_key),
            ..
        } = settings
        else {
            return Ok(None);
        };
        let style = if settings.s3_path_style { UrlStyle::Path } else { UrlStyle::VirtualHost };
        let bucket = |endpoint: &Url| {
            Bucket::new(endpoint.clone(), style, name.clone(), settings.s3_region.clone())
                .map_err(|_| S3Error::Address)
        };
        let client = http_client()
            .connect_timeout(CONNECT_TIMEOUT)
            .redirect(reqwest::redirect::Policy::none());
        Ok(Some(Self {
            client: client.build()?,
            bucket: bucket(endpoint)?,
            public_bucket: bucket(settings.s3_public_endpoint.as_ref().unwrap_or(endpoint))?,
            access_key: access_key.clone(),
            secret_key: secret_key.clone(),
            stall: settings.stall_ms.millis(),
            checks_digests: OnceCell::new(),
        }))
    }

    /// The query and the headers must each be sorted by name.
    fn sign(&self, method: Method, object: Url, query: Pairs, headers: Pairs) -> Result<Url> {
        Ok(rusty_s3::signing::sign(
            &SystemTime::now().try_into().map_err(|_| S3Error::Clock)?,
            method,
            object,
            self.access_key.expose(),
            self.secret_key.expose(),
            None,
            self.bucket.region(),
            URL_SECONDS,
            query.iter().copied(),
            headers.iter().copied(),
        ))
    }

    fn request(
        &self,
        method: Method,
        key: &str,
        query: Pairs,
        headers: Pairs,
    ) -> Result<RequestBuilder> {
        let url = self.sign(method, self.bucket.object_url(key), query, headers)?;
        let method = method.to_str().parse().expect("S3's methods are HTTP's");
        let add =
            |request: RequestBuilder, (name, value): &(&str, &str)| request.header(*name, *value);
        Ok(headers.iter().fold(self.client.request(method, url), add))
    }

    async fn call(&self, request: RequestBuilder) -> Result<String> {
        answer_of(request.timeout(self.stall).send().await?).await
    }

    /// Returns the ID of a new multipart upload.
    pub(super) async fn begin(&self, key: &str) -> Result<String> {
        let headers = [("x-amz-checksum-algorithm", "SHA256")];
        let request = self.request(Method::Post, key, &[("uploads", "")], &headers)?;
        let answer = self.call(request.header(header::CONTENT_LENGTH, 0)).await?;
        xml::text(&answer, "UploadId")?.ok_or(S3Error::Lacks("an UploadId"))
    }

    /// A signature does not cover the body, so it covers the body's length and digest.
    fn sign_part(
        &self,
        object: Url,
        upload: Multipart,
        number: u32,
        length: u64,
        sha256: Sha256,
    ) -> Result<Url> {
        let query = [("partNumber", &*number.to_string()), ("uploadId", upload.id)];
        let headers = [("content-length", &*length.to_string()), (CHECKSUM, &sha256.to_base64())];
        self.sign(Method::Put, object, &query, &headers)
    }

    /// The length is not among the headers: clients set it themselves, and browsers insist on that.
    pub(super) fn sign_part_for_client(
        &self,
        upload: Multipart,
        number: u32,
        length: u64,
        sha256: Sha256,
    ) -> Result<SignedRequest> {
        let object = self.public_bucket.object_url(upload.key);
        let url = self.sign_part(object, upload, number, length, sha256)?;
        Ok(SignedRequest { url: url.into(), headers: [(CHECKSUM, sha256.to_base64())].into() })
    }

    /// Returns the part's ETag. The caller must bound the wait.
    pub(super) async fn put_part(
        &self,
        upload: Multipart<'_>,
        number: u32,
        length: u64,
        sha256: Sha256,
        mut chunks: mpsc::Receiver<Bytes>,
    ) -> Result<String> {
        let object = self.bucket.object_url(upload.key);
        let body = futures_util::stream::poll_fn(move |cx| {
            chunks.poll_recv(cx).map(|chunk| chunk.map(Ok::<_, Infallible>))
        });
        let request = self
            .client
            .put(self.sign_part(object, upload, number, length, sha256)?)
            .header(header::CONTENT_LENGTH, length)
            .header(CHECKSUM, sha256.to_base64())
            .body(reqwest::Body::wrap_stream(body));
        let response = request.send().await?;
        let etag = header_of(&response, header::ETAG).map(unquoted);
        answer_of(response).await?;
        etag.ok_or(S3Error::Lacks("an ETag"))
    }

    /// At least those of these parts that S3 has, by number.
    pub(super) async fn list_parts(
        &self,
        upload: Multipart<'_>,
        numbers: RangeInclusive<u32>,
    ) -> Result<Vec<ListedPart>> {
        let (mut parts, mut after) = (Vec::<ListedPart>::new(), numbers.start() - 1);
        while after < *numbers.end() {
            let marker = after.to_string();
            let query =
                [("max-parts", "1000"), ("part-number-marker", &marker), ("uploadId", upload.id)];
            let answer = self.call(self.request(Method::Get, upload.key, &query, &[])?).await?;
            for part in xml::elements(&answer, "Part")? {
                parts.push(listed_part(&part)?);
            }
            if xml::text(&answer, "IsTruncated")?.as_deref() != Some("true") {
                break;
            }
            let last = parts.last().map(|it| it.number).filter(|last| *last > after);
            let last = last.filter(|_| parts.len() < MAX_LISTED).ok_or(S3Error::Lacks("an end"))?;
            // The page may have ended among the versions of one part.
            after = (last - 1).max(after + 1);
        }
        parts.sort_by_key(|part| part.number);
        Ok(parts)
    }

    pub(super) async fn complete(
        &self,
        upload: Multipart<'_>,
        parts: &[(Sha256, String)],
    ) -> Result<()> {
        let element = |(number, (sha256, etag)): (u32, &(Sha256, String))| {
            format!(
                "<Part><PartNumber>{number}</PartNumber><ETag>\"{}\"</ETag>\
                 <ChecksumSHA256>{}</ChecksumSHA256></Part>",
                quick_xml::escape::escape(etag),
                sha256.to_base64(),
            )
        };
        let parts: String = (1..).zip(parts).map(element).collect();
        let request = self
            .request(Method::Post, upload.key, &[("uploadId", upload.id)], &[])?
            .timeout(COMPLETE_TIMEOUT)
            .body(format!("<CompleteMultipartUpload>{parts}</CompleteMultipartUpload>"));
        answer_of(request.send().await?).await.map(drop)
    }

    pub(super) async fn abort(&self, upload: Multipart<'_>) -> Result<()> {
        let request = self.request(Method::Delete, upload.key, &[("uploadId", upload.id)], &[])?;
        match self.call(request).await {
            Err(error) if error.is("NoSuchUpload") => Ok(()),
            outcome => outcome.map(drop),
        }
    }

    pub(super) async fn delete(&self, key: &str) -> Result<()> {
        match self.call(self.request(Method::Delete, key, &[], &[])?).await {
            Err(error) if error.is("NoSuchKey") => Ok(()),
            outcome => outcome.map(drop),
        }
    }

    /// `None` if there is no such object.
    pub(super) async fn size_of(&self, key: &str) -> Result<Option<u64>> {
        let response =
            self.request(Method::Head, key, &[], &[])?.timeout(self.stall).send().await?;
        if response.status() == StatusCode::NOT_FOUND {
            return Ok(None);
        }
        let size = header_of(&response, header::CONTENT_LENGTH).and_then(|it| it.parse().ok());
        answer_of(response).await?;
        size.map(Some).ok_or(S3Error::Lacks("a length"))
    }

    /// The range must not be empty.
    pub(super) async fn get(&self, key: &str, range: Range<u64>) -> Result<S3Body> {
        let wanted = format!("{}-{}", range.start, range.end - 1);
        let request = self.request(Method::Get, key, &[], &[])?;
        let fetch = async {
            let response = request.header(header::RANGE, format!("bytes={wanted}")).send().await?;
            let is_right = match header_of(&response, header::CONTENT_RANGE) {
                Some(given) => given.starts_with(&format!("bytes {wanted}/")),
                None => range.start == 0,
            };
            match response.status().is_success() {
                true if is_right => return Ok(S3Body { response, stall: self.stall }),
                true => {}
                false => drop(answer_of(response).await?),
            }
            Err(S3Error::Lacks("the range that was asked for"))
        };
        timeout(self.stall, fetch).await.map_err(|_| S3Error::Stalled)?
    }
}

fn header_of(response: &Response, name: header::HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

fn unquoted(etag: &str) -> String {
    etag.trim_matches('"').into()
}

fn listed_part(part: &str) -> Result<ListedPart> {
    let number = xml::text(part, "PartNumber")?.and_then(|it| it.parse().ok());
    Ok(ListedPart {
        number: number.ok_or(S3Error::Lacks("a PartNumber"))?,
        etag: unquoted(&xml::text(part, "ETag")?.ok_or(S3Error::Lacks("an ETag"))?),
        sha256: xml::text(part, "ChecksumSHA256")?.and_then(|it| Sha256::from_base64(&it)),
    })
}

/// The body of a success. AWS may put a failure inside a 200.
async fn answer_of(mut response: Response) -> Result<String> {
    let (status, mut body) = (response.status(), Vec::new());
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > MAX_ANSWER_BYTES {
            return Err(S3Error::Lacks("an end"));
        }
        body.extend_from_slice(&chunk);
    }
    let body = String::from_utf8_lossy(&body).into_owned();
    if status.is_success() && xml::elements(&body, "Error")?.is_empty() {
        return Ok(body);
    }
    // A proxy's page of errors has no code, and then the status must do.
    let code = xml::text(&body, "Code").ok().flatten().unwrap_or_default();
    Err(S3Error::Refused { status: status.as_u16(), code: excerpt(&code, 100).into() })
}
