//! Fetches the pretrained network, checks it, and keeps the layers that `vision/network` embeds.

use safetensors::SafeTensors;
use sha2::{Digest, Sha256};
use std::path::PathBuf;
use ureq::tls::{RootCerts, TlsConfig};

const URL: &str = "https://huggingface.co/timm/mobilenetv3_large_100.ra_in1k/resolve/\
                   96f46a1c52932f27492dff66c72378eb99b443a7/model.safetensors";
const SHA256: &str = "f425af34cc1cead2b5d6211f789a1f30b94835dc32f9c0fcc5a916e4fd2dde85";
/// Names a copy of that file, for building offline.
const LOCAL_COPY: &str = "KALTRACK_NETWORK";
const LAYERS: [&str; 7] = ["conv_stem.", "bn1.", "blocks.0.", "blocks.1.", "blocks.2.", "blocks.3.", "blocks.4."];

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed={LOCAL_COPY}");
    if let Err(error) = embed() {
        println!("cargo::error={error}");
        println!("cargo::error=to build offline, download {URL} elsewhere, and set {LOCAL_COPY} to its full path");
    }
}

fn embed() -> Result<()> {
    let (origin, bytes) = match std::env::var_os(LOCAL_COPY).filter(|path| !path.is_empty()).map(PathBuf::from) {
        Some(path) => (path.display().to_string(), std::fs::read(path).map_err(Into::into)),
        None => ("huggingface.co".into(), fetch()),
    };
    let bytes = bytes.map_err(|error| format!("the network's weights could not be read from {origin}: {error}"))?;
    let hash: String = Sha256::digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect();
    if hash != SHA256 {
        return Err(format!("the network's weights from {origin} have the SHA-256 {hash}, and not {SHA256}").into());
    }
    let all = SafeTensors::deserialize(&bytes)?;
    let used = all.iter().filter(|(name, _)| LAYERS.iter().any(|layer| name.starts_with(layer)));
    let folder = PathBuf::from(std::env::var_os("OUT_DIR").ok_or("cargo has set no OUT_DIR")?);
    Ok(std::fs::write(folder.join("network.safetensors"), safetensors::serialize(used, None)?)?)
}

fn fetch() -> Result<Vec<u8>> {
    // The system's certificates also hold those of a company's proxy.
    let tls = TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build();
    let patience = Some(std::time::Duration::from_secs(900));
    let agent = ureq::Agent::config_builder().tls_config(tls).timeout_global(patience).build().new_agent();
    Ok(agent.get(URL).call()?.body_mut().with_config().limit(64 << 20).read_to_vec()?)
}
