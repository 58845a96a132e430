//! `/openapi.json`, made from the routes and from the types that they read and write.

use utoipa::OpenApi;
use utoipa::openapi::Response;
use utoipa::openapi::path::{HttpMethod, OperationBuilder};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};

use super::routes::{batch, names, query, scores, state, update};
use crate::query::{Chance, Round, Scored};
use crate::store::Audit;

#[derive(OpenApi)]
#[openapi(
    info(title = "rwdisk", description = "Certified nearest-node queries on one graph."),
    paths(
        query::query,
        batch::batch,
        scores::scores,
        update::update,
        names::neighbors,
        names::suggest,
        state::info,
        state::metrics,
    ),
    components(schemas(Audit, Chance, Round, Scored)),
    security((), ("token" = [])),
)]
struct Routes;

pub fn description() -> String {
    let mut description = Routes::openapi();
    let token = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    description
        .components
        .get_or_insert_default()
        .add_security_scheme("token", token);
    let health = OperationBuilder::new()
        .operation_id(Some("healthz"))
        .summary(Some("Whether the server takes requests"))
        .response("200", Response::new("It does"));
    description
        .paths
        .add_path_operation("/healthz", vec![HttpMethod::Get], health);
    serde_json::json!(description).to_string()
}
