//! A second RPC port, for strangers: safe methods alone, and a bound on what they may ask.
//!
//! The SDK's rate limit counts each WebSocket by itself, and each HTTP request too. So this port
//! also has one limit for all its clients together.

use futures::FutureExt;
use governor::{Quota, RateLimiter};
use jsonrpsee::{
    types::{ErrorObject, Id},
    MethodCallback, MethodResponse, RpcModule,
};
use sc_rpc_server::{RpcEndpoint, RpcMethods};
use sc_service::{
    config::{RpcBatchRequestConfig, RpcConfiguration},
    Error,
};
use std::{net::SocketAddr, num::NonZeroU32, sync::Arc};

const BATCH_CALLS: u32 = 100;
/// One WebSocket may use a tenth of the port's calls, and the SDK counts by the minute.
const SOCKET_SECONDS_PER_MINUTE: u32 = 6;
/// The SDK's code for its own rate limit.
const TOO_MANY_CALLS: i32 = -32999;

#[derive(Clone, Debug, clap::Args)]
pub struct PublicRpc {
    /// Also serve the RPC to the public at this address, such as 0.0.0.0:9945, or 127.0.0.1:9945
    /// behind a proxy. It has only the safe methods, a rate limit, and batches of 100 calls at most.
    #[arg(long, value_name = "IP:PORT")]
    public_rpc: Option<SocketAddr>,
    /// The calls a second that the public port takes from all its clients together.
    #[arg(long, value_name = "CALLS", default_value = "1000", requires = "public_rpc")]
    public_rpc_limit: NonZeroU32,
}

impl PublicRpc {
    /// Sizes and the number of connections are those of the node's own port.
    pub(super) fn endpoint(&self, own: &RpcConfiguration) -> Option<RpcEndpoint> {
        let per_minute = self.public_rpc_limit.get().saturating_mul(SOCKET_SECONDS_PER_MINUTE);
        Some(RpcEndpoint {
            listen_addr: self.public_rpc?,
            rpc_methods: RpcMethods::Safe,
            batch_config: RpcBatchRequestConfig::Limit(BATCH_CALLS),
            rate_limit: NonZeroU32::new(per_minute),
            rate_limit_trust_proxy_headers: false,
            rate_limit_whitelisted_ips: Vec::new(),
            cors: None,
            max_connections: own.max_connections,
            max_payload_in_mb: own.max_request_size,
            max_payload_out_mb: own.max_response_size,
            max_subscriptions_per_connection: own.max_subs_per_conn,
            max_buffer_capacity_per_connection: own.message_buffer_capacity,
            is_optional: false,
            retry_random_port: false,
        })
    }

    /// The same methods, under the port's limit. To end a subscription is always allowed.
    pub(super) fn limited(&self, all: &RpcModule<()>) -> Result<RpcModule<()>, Error> {
        let limiter = Arc::new(RateLimiter::direct(Quota::per_second(self.public_rpc_limit)));
        let mut module = RpcModule::new(());
        for (name, method) in all.method_names().filter_map(|name| all.method_with_name(name)) {
            let limiter = limiter.clone();
            let is_over = move || limiter.check().is_err();
            let method = match method.clone() {
                MethodCallback::Sync(call) => {
                    MethodCallback::Sync(Arc::new(move |id, params, size, ext| match is_over() {
                        true => refusal(id),
                        false => call(id, params, size, ext),
                    }))
                }
                MethodCallback::Async(call) => MethodCallback::Async(Arc::new(
                    move |id, params, from, size, ext| match is_over() {
                        true => std::future::ready(refusal(id)).boxed(),
                        false => call(id, params, from, size, ext),
                    },
                )),
                MethodCallback::Subscription(call) => {
                    MethodCallback::Subscription(Arc::new(move |id, params, sink, state, ext| {
                        match is_over() {
                            true => std::future::ready(refusal(id)).boxed(),
                            false => call(id, params, sink, state, ext),
                        }
                    }))
                }
                ending @ MethodCallback::Unsubscription(_) => ending,
            };
            module.verify_and_insert(name, method).map_err(|e| Error::Application(Box::new(e)))?;
        }
        Ok(module)
    }
}

fn refusal(id: Id) -> MethodResponse {
    MethodResponse::error(
        id,
        ErrorObject::owned(TOO_MANY_CALLS, "RPC rate limit exceeded", None::<()>),
    )
}
