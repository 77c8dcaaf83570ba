//! `kaltrack review`: a page, served to this machine only, that turns clicks into settings.
//!
//! It tracks nothing itself. The page sends settings as the command line has them, and draws what the pipeline returns.

mod assets;
mod downloads;
mod frames;
mod guard;
mod http;
mod outcomes;
mod routes;
mod session;
mod sharing;
mod store;
mod tasks;
mod views;

pub(crate) use store::{Receipt, Run, Shared, Store};

use anyhow::{Context, Result};
use guard::Guard;
use routes::Routes;
use session::Session;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) struct Server {
    listener: TcpListener,
    routes: Routes,
    stop: &'static AtomicBool,
}

impl Server {
    /// Port 0 stands for any that is free.
    pub fn bind(store: Box<dyn Store>, port: u16, stop: &'static AtomicBool) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .with_context(|| format!("cannot listen on port {port}; choose another with --port"))?;
        let session = Arc::new(Session::new(store, stop));
        Ok(Self { listener, routes: Routes { guard: Guard::new()?, session }, stop })
    }

    pub fn address(&self) -> Result<String> {
        Ok(format!("http://{}/{}/", self.listener.local_addr()?, self.routes.guard.token()))
    }

    /// Returns once `stop` is set and all work has wound up.
    pub fn serve(self) -> Result<()> {
        let session = Arc::clone(&self.routes.session);
        let served = http::serve(self.listener, Arc::new(self.routes), self.stop);
        session.tasks.cancel_all();
        served
    }
}

/// A request that panicked must not take the others with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
