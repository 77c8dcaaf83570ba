//! `kaltrack review`: a page, served to this machine only, that turns clicks into settings.
//!
//! It tracks nothing itself. The page sends settings as the command line has them, and draws what the pipeline returns.

mod assets;
mod downloads;
mod frames;
mod guard;
mod outcomes;
mod placing;
mod reply;
mod routes;
mod session;
mod sharing;
mod store;
mod tasks;
mod views;

pub(crate) use store::{Receipt, Run, Shared, Store};

use anyhow::{Context, Result};
use axum::serve::ListenerExt;
use session::Session;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const STOP_POLL: Duration = Duration::from_millis(50);
const MOST_HANDLERS: usize = 8;

pub(crate) struct Server {
    listener: TcpListener,
    token: String,
    session: Arc<Session>,
    stop: &'static AtomicBool,
}

impl Server {
    /// Port 0 stands for any that is free.
    pub fn bind(store: Box<dyn Store>, port: u16, stop: &'static AtomicBool) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .with_context(|| format!("cannot listen on port {port}; choose another with --port"))?;
        let session = Arc::new(Session::new(store, stop));
        Ok(Self { listener, token: guard::new_token()?, session, stop })
    }

    pub fn address(&self) -> Result<String> {
        Ok(format!("http://{}/{}/", self.listener.local_addr()?, self.token))
    }

    /// Returns once `stop` is set and all work has wound up.
    pub fn serve(self) -> Result<()> {
        let app = guard::guarded(routes::router(&self.token, Arc::clone(&self.session)), self.token);
        self.listener.set_nonblocking(true)?;
        let runtime =
            tokio::runtime::Builder::new_current_thread().max_blocking_threads(MOST_HANDLERS).enable_all().build()?;
        runtime.block_on(async {
            let listener = tokio::net::TcpListener::from_std(self.listener)?.tap_io(|own| drop(own.set_nodelay(true)));
            tokio::spawn(axum::serve(listener, app).into_future());
            while !self.stop.load(Ordering::Relaxed) {
                tokio::time::sleep(STOP_POLL).await;
            }
            anyhow::Ok(())
        })?;
        // This waits for the handlers that are at work.
        drop(runtime);
        self.session.tasks.cancel_all();
        Ok(())
    }
}

/// A request that panicked must not take the others with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
