//! The word that the daemon is stopping.

use tokio::sync::watch;

/// Clones share one signal.
#[derive(Clone, Default)]
pub(crate) struct Shutdown(watch::Sender<bool>);

impl Shutdown {
    pub fn begin(&self) {
        self.0.send_replace(true);
    }

    pub fn has_begun(&self) -> bool {
        *self.0.borrow()
    }

    /// Ready once it has begun.
    pub async fn wait(&self) {
        self.0.subscribe().wait_for(|has_begun| *has_begun).await.ok();
    }
}
