//! Downloads the pinned archive from its permanent home, or from `LOQO_ASL_URL`.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::process::Command;

use super::{Result, setting};

/// Launchpad keeps every source file that Ubuntu has published, by name.
const HOME: &str = "https://launchpad.net/ubuntu/+archive/primary/+files/";

/// Each writes a URL's contents to standard output, and gives up on a silent server. curl comes
/// with Windows and macOS, and both follow the system's proxies and certificates.
const CLIENTS: [(&str, &str); 2] = [
    ("curl", "--silent --show-error --fail --location --connect-timeout 30 --speed-time 60 --url"),
    ("wget", "--no-verbose --tries=1 --timeout=60 --output-document=- --"),
];

pub fn url_of(name: &str) -> OsString {
    setting("LOQO_ASL_URL").unwrap_or_else(|| format!("{HOME}{name}").into())
}

pub fn fetch(url: &OsStr) -> Result<Vec<u8>> {
    for (client, flags) in CLIENTS {
        match Command::new(client).args(flags.split(' ')).arg(url).output() {
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            Err(cause) => return Err(format!("cannot run {client}: {cause}").into()),
            Ok(output) if output.status.success() => return Ok(output.stdout),
            Ok(output) => {
                let said = String::from_utf8_lossy(&output.stderr);
                return Err(format!("cannot download {}: {}", url.display(), said.trim()).into());
            }
        }
    }
    Err(format!("cannot download {}: there is neither curl nor wget", url.display()).into())
}
