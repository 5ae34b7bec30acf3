openapi: "3.1.0"
info:
  title: Service Manager
  version: "1"
  description: "Registers Open Service Brokers and platforms, says which platform sees which plan, provisions and binds, and proxies OSB calls. Every route that takes GET also takes HEAD. Outside the OSB routes, a change with an unknown field or query parameter gets 400."
servers:
  - {url: /, description: The server that this document came from.}
security: [{token: []}, {platform: []}]
paths:
  /v1/platforms:
    get:
      operationId: listPlatforms
      summary: List platforms
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/PlatformList"}, default: {$ref: "#/components/responses/Error"}}
    post:
      operationId: createPlatform
      summary: Create a platform
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/PlatformCreate"}}}}
      responses: {"201": {$ref: "#/components/responses/Platform"}, default: {$ref: "#/components/responses/Error"}}
    delete:
      operationId: deleteMatchingPlatform
      summary: Delete up to 100 platforms that match a query
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/force"}
      responses: {"200": {$ref: "#/components/responses/DeletedMatches"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/platforms/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getPlatform
      summary: Fetch a platform
      parameters: [{$ref: "#/components/parameters/attach"}]
      responses: {"200": {$ref: "#/components/responses/Platform"}, default: {$ref: "#/components/responses/Error"}}
    patch:
      operationId: patchPlatform
      summary: Patch a platform
      parameters:
        - {$ref: "#/components/parameters/regenerate"}
        - {$ref: "#/components/parameters/revoke_old"}
        - {$ref: "#/components/parameters/widen"}
        - {$ref: "#/components/parameters/if_match"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/PlatformPatch"}}}}
      responses: {"200": {$ref: "#/components/responses/Platform"}, default: {$ref: "#/components/responses/Error"}}
    delete:
      operationId: deletePlatform
      summary: Delete a platform
      parameters:
        - {$ref: "#/components/parameters/cascade"}
        - {$ref: "#/components/parameters/force"}
        - {$ref: "#/components/parameters/if_match"}
      responses:
        "200": {$ref: "#/components/responses/Deleted"}
        "202": {$ref: "#/components/responses/Accepted"}
        default: {$ref: "#/components/responses/Error"}
  "/v1/platforms/{id}/operations/{operation_id}":
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/operation_id"}]
    get:
      operationId: getPlatformOperation
      summary: Fetch an operation of a platform
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  /v1/service_brokers:
    get:
      operationId: listBrokers
      summary: List brokers
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/BrokerList"}, default: {$ref: "#/components/responses/Error"}}
    post:
      operationId: createBroker
      summary: Create a broker
      parameters: [{$ref: "#/components/parameters/async"}, {$ref: "#/components/parameters/dry_run_flag"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/BrokerCreate"}}}}
      responses:
        "200": {$ref: "#/components/responses/DryRun"}
        "201": {$ref: "#/components/responses/Broker"}
        "202": {$ref: "#/components/responses/Accepted"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteMatchingBroker
      summary: Delete up to 100 brokers that match a query
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/force"}
      responses: {"200": {$ref: "#/components/responses/DeletedMatches"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/service_brokers/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getBroker
      summary: Fetch a broker
      parameters: [{$ref: "#/components/parameters/attach"}]
      responses: {"200": {$ref: "#/components/responses/Broker"}, default: {$ref: "#/components/responses/Error"}}
    patch:
      operationId: patchBroker
      summary: Patch a broker and refresh its catalog
      parameters:
        - {$ref: "#/components/parameters/async"}
        - {$ref: "#/components/parameters/dry_run_flag"}
        - {$ref: "#/components/parameters/prune"}
        - {$ref: "#/components/parameters/if_match"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/BrokerPatch"}}}}
      responses:
        "200":
          description: "The broker, or the dry run."
          headers: {ETag: {$ref: "#/components/headers/ETag"}}
          content: {application/json: {schema: {oneOf: [{$ref: "#/components/schemas/Broker"}, {$ref: "#/components/schemas/DryRun"}]}}}
        "202": {$ref: "#/components/responses/Accepted"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteBroker
      summary: Delete a broker
      parameters:
        - {$ref: "#/components/parameters/async"}
        - {$ref: "#/components/parameters/cascade"}
        - {$ref: "#/components/parameters/force"}
        - {$ref: "#/components/parameters/if_match"}
      responses:
        "200": {$ref: "#/components/responses/Deleted"}
        "202": {$ref: "#/components/responses/Accepted"}
        default: {$ref: "#/components/responses/Error"}
  "/v1/service_brokers/{id}/operations/{operation_id}":
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/operation_id"}]
    get:
      operationId: getBrokerOperation
      summary: Fetch an operation of a broker
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  /v1/visibilities:
    get:
      operationId: listVisibility
      summary: List visibilities
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/VisibilityList"}, default: {$ref: "#/components/responses/Error"}}
    post:
      operationId: createVisibility
      summary: Create a visibility
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/VisibilityCreate"}}}}
      responses: {"201": {$ref: "#/components/responses/Visibility"}, default: {$ref: "#/components/responses/Error"}}
    delete:
      operationId: deleteMatchingVisibility
      summary: Delete up to 100 visibilities that match a query
      parameters: [{$ref: "#/components/parameters/fieldQuery"}, {$ref: "#/components/parameters/labelQuery"}]
      responses: {"200": {$ref: "#/components/responses/DeletedMatches"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/visibilities/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getVisibility
      summary: Fetch a visibility
      parameters: [{$ref: "#/components/parameters/attach"}]
      responses: {"200": {$ref: "#/components/responses/Visibility"}, default: {$ref: "#/components/responses/Error"}}
    patch:
      operationId: patchVisibility
      summary: Patch a visibility
      parameters: [{$ref: "#/components/parameters/widen"}, {$ref: "#/components/parameters/if_match"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/VisibilityPatch"}}}}
      responses: {"200": {$ref: "#/components/responses/Visibility"}, default: {$ref: "#/components/responses/Error"}}
    delete:
      operationId: deleteVisibility
      summary: Delete a visibility
      parameters: [{$ref: "#/components/parameters/if_match"}]
      responses: {"200": {$ref: "#/components/responses/Deleted"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/visibilities/{id}/operations/{operation_id}":
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/operation_id"}]
    get:
      operationId: getVisibilityOperation
      summary: Fetch an operation of a visibility
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  /v1/service_instances:
    get:
      operationId: listInstances
      summary: List instances
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/InstanceList"}, default: {$ref: "#/components/responses/Error"}}
    post:
      operationId: createInstance
      summary: Create an instance
      parameters: [{$ref: "#/components/parameters/async"}, {$ref: "#/components/parameters/validate"}, {$ref: "#/components/parameters/key"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/InstanceCreate"}}}}
      responses:
        "201": {$ref: "#/components/responses/Instance"}
        "202": {$ref: "#/components/responses/Accepted"}
        default: {$ref: "#/components/responses/Error"}
  "/v1/service_instances/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getInstance
      summary: Fetch an instance
      parameters: [{$ref: "#/components/parameters/attach"}]
      responses: {"200": {$ref: "#/components/responses/Instance"}, default: {$ref: "#/components/responses/Error"}}
    patch:
      operationId: patchInstance
      summary: Patch an instance
      parameters:
        - {$ref: "#/components/parameters/async"}
        - {$ref: "#/components/parameters/validate"}
        - {$ref: "#/components/parameters/if_match"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/InstancePatch"}}}}
      responses:
        "200": {$ref: "#/components/responses/Instance"}
        "202": {$ref: "#/components/responses/Accepted"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteInstance
      summary: Delete an instance
      parameters:
        - {$ref: "#/components/parameters/async"}
        - {$ref: "#/components/parameters/cascade"}
        - {$ref: "#/components/parameters/force"}
        - {$ref: "#/components/parameters/if_match"}
      responses:
        "200": {$ref: "#/components/responses/Deleted"}
        "202": {$ref: "#/components/responses/Accepted"}
        default: {$ref: "#/components/responses/Error"}
  "/v1/service_instances/{id}/operations/{operation_id}":
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/operation_id"}]
    get:
      operationId: getInstanceOperation
      summary: Fetch an operation of an instance
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/service_instances/{id}/parameters":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getInstanceParameters
      summary: Fetch the parameters of an instance
      parameters: [{$ref: "#/components/parameters/source"}]
      responses:
        "200": {description: The parameters., content: {application/json: {schema: {type: object, additionalProperties: true}}}}
        default: {$ref: "#/components/responses/Error"}
  "/v1/service_instances/{id}/state":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getInstanceState
      summary: "Fetch the older draft's state of an instance"
      responses: {"200": {$ref: "#/components/responses/State"}, default: {$ref: "#/components/responses/Error"}}
  /v1/service_bindings:
    get:
      operationId: listBindings
      summary: List bindings
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/omit_credentials"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/BindingList"}, default: {$ref: "#/components/responses/Error"}}
    post:
      operationId: createBinding
      summary: Create a binding
      parameters: [{$ref: "#/components/parameters/async"}, {$ref: "#/components/parameters/validate"}, {$ref: "#/components/parameters/key"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/BindingCreate"}}}}
      responses:
        "201": {$ref: "#/components/responses/Binding"}
        "202": {$ref: "#/components/responses/Accepted"}
        default: {$ref: "#/components/responses/Error"}
  "/v1/service_bindings/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getBinding
      summary: Fetch a binding
      parameters: [{$ref: "#/components/parameters/attach"}, {$ref: "#/components/parameters/omit_credentials"}]
      responses: {"200": {$ref: "#/components/responses/Binding"}, default: {$ref: "#/components/responses/Error"}}
    patch:
      operationId: patchBinding
      summary: Patch a binding
      parameters: [{$ref: "#/components/parameters/if_match"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/BindingPatch"}}}}
      responses: {"200": {$ref: "#/components/responses/Binding"}, default: {$ref: "#/components/responses/Error"}}
    delete:
      operationId: deleteBinding
      summary: Delete a binding
      parameters:
        - {$ref: "#/components/parameters/async"}
        - {$ref: "#/components/parameters/cascade"}
        - {$ref: "#/components/parameters/force"}
        - {$ref: "#/components/parameters/if_match"}
      responses:
        "200": {$ref: "#/components/responses/Deleted"}
        "202": {$ref: "#/components/responses/Accepted"}
        default: {$ref: "#/components/responses/Error"}
  "/v1/service_bindings/{id}/operations/{operation_id}":
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/operation_id"}]
    get:
      operationId: getBindingOperation
      summary: Fetch an operation of a binding
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/service_bindings/{id}/parameters":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getBindingParameters
      summary: Fetch the parameters of a binding
      parameters: [{$ref: "#/components/parameters/source"}]
      responses:
        "200": {description: The parameters., content: {application/json: {schema: {type: object, additionalProperties: true}}}}
        default: {$ref: "#/components/responses/Error"}
  "/v1/service_bindings/{id}/state":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getBindingState
      summary: "Fetch the older draft's state of a binding"
      responses: {"200": {$ref: "#/components/responses/State"}, default: {$ref: "#/components/responses/Error"}}
  /v1/service_offerings:
    get:
      operationId: listOfferings
      summary: List offerings
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/OfferingList"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/service_offerings/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getOffering
      summary: Fetch an offering
      parameters: [{$ref: "#/components/parameters/attach"}]
      responses: {"200": {$ref: "#/components/responses/Offering"}, default: {$ref: "#/components/responses/Error"}}
    patch:
      operationId: patchOffering
      summary: Patch the labels of an offering
      parameters: [{$ref: "#/components/parameters/if_match"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/LabelsPatch"}}}}
      responses: {"200": {$ref: "#/components/responses/Offering"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/service_offerings/{id}/operations/{operation_id}":
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/operation_id"}]
    get:
      operationId: getOfferingOperation
      summary: Fetch an operation of an offering
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  /v1/service_plans:
    get:
      operationId: listPlans
      summary: List plans
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/omit_schemas"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/PlanList"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/service_plans/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getPlan
      summary: Fetch a plan
      parameters: [{$ref: "#/components/parameters/attach"}, {$ref: "#/components/parameters/omit_schemas"}]
      responses: {"200": {$ref: "#/components/responses/Plan"}, default: {$ref: "#/components/responses/Error"}}
    patch:
      operationId: patchPlan
      summary: Patch the labels of a plan
      parameters: [{$ref: "#/components/parameters/if_match"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/LabelsPatch"}}}}
      responses: {"200": {$ref: "#/components/responses/Plan"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/service_plans/{id}/operations/{operation_id}":
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/operation_id"}]
    get:
      operationId: getPlanOperation
      summary: Fetch an operation of a plan
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  /v1/services:
    get:
      operationId: listDraftServices
      summary: "List offerings in the older draft's shape"
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/DraftServiceList"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/services/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getDraftService
      summary: "Fetch an offering in the older draft's shape"
      parameters: [{$ref: "#/components/parameters/attach"}]
      responses: {"200": {$ref: "#/components/responses/DraftService"}, default: {$ref: "#/components/responses/Error"}}
  /v1/plans:
    get:
      operationId: listDraftPlans
      summary: "List plans in the older draft's shape"
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/DraftPlanList"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/plans/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getDraftPlan
      summary: "Fetch a plan in the older draft's shape"
      parameters: [{$ref: "#/components/parameters/attach"}]
      responses: {"200": {$ref: "#/components/responses/DraftPlan"}, default: {$ref: "#/components/responses/Error"}}
  /v1/operations:
    get:
      operationId: listOperations
      summary: List operations
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/OperationList"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/operations/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getOperation
      summary: Fetch an operation
      parameters: [{$ref: "#/components/parameters/attach"}]
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/operations/{id}/retry":
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: retryOperation
      summary: Send a failure's request again as a new operation, or run an active operation's next step now
      parameters:
        - name: resend
          in: query
          schema: {type: boolean}
          description: With true, a failed create is sent again although its clean-up is still active. With false, the operation is only woken.
      responses:
        "200": {$ref: "#/components/responses/Operation"}
        "202": {$ref: "#/components/responses/Accepted"}
        default: {$ref: "#/components/responses/Error"}
  "/v1/operations/{id}/dismiss":
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: dismissOperation
      summary: Resolve a failure without repairing it
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/operations/{id}/request":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getOperationRequest
      summary: Fetch what an operation that is in progress or unresolved was asked to do
      responses:
        "200": {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/v1/operations/{id}/cancel":
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: cancelOperation
      summary: "End an operation as failed, and mitigate it if it is a create"
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  /v1/events:
    get:
      operationId: listEvents
      summary: List the audit trail, or follow it
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
        - name: after
          in: query
          allowEmptyValue: true
          schema: {type: string}
          description: "The cursor of an earlier answer, or empty for the beginning. The answer then has a cursor in place of a token."
      responses:
        "200": {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/EventList"}}}}
        default: {$ref: "#/components/responses/Error"}
  "/v1/events/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getEvent
      summary: Fetch an event
      responses:
        "200": {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/Event"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/tenants:
    get:
      operationId: listTenants
      summary: List tenants
      parameters:
        - {$ref: "#/components/parameters/fieldQuery"}
        - {$ref: "#/components/parameters/labelQuery"}
        - {$ref: "#/components/parameters/token"}
        - {$ref: "#/components/parameters/max_items"}
        - {$ref: "#/components/parameters/order"}
        - {$ref: "#/components/parameters/attach"}
        - {$ref: "#/components/parameters/page"}
        - {$ref: "#/components/parameters/pageSize"}
      responses: {"200": {$ref: "#/components/responses/TenantList"}, default: {$ref: "#/components/responses/Error"}}
    post:
      operationId: createTenant
      summary: Create the record of a tenant
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/TenantCreate"}}}}
      responses: {"201": {$ref: "#/components/responses/Tenant"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/tenants/{id}":
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getTenant
      summary: Fetch a tenant
      parameters: [{$ref: "#/components/parameters/attach"}]
      responses: {"200": {$ref: "#/components/responses/Tenant"}, default: {$ref: "#/components/responses/Error"}}
    patch:
      operationId: patchTenant
      summary: Patch a tenant
      parameters: [{$ref: "#/components/parameters/if_match"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/TenantPatch"}}}}
      responses: {"200": {$ref: "#/components/responses/Tenant"}, default: {$ref: "#/components/responses/Error"}}
    delete:
      operationId: deleteTenant
      summary: Delete the record of a tenant that has no instances
      parameters: [{$ref: "#/components/parameters/if_match"}]
      responses: {"200": {$ref: "#/components/responses/Deleted"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/tenants/{id}/operations/{operation_id}":
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/operation_id"}]
    get:
      operationId: getTenantOperation
      summary: Fetch an operation of a tenant
      responses: {"200": {$ref: "#/components/responses/Operation"}, default: {$ref: "#/components/responses/Error"}}
  /v1/removed_clients:
    delete:
      operationId: releaseClient
      summary: Let a client that was removed from its tenant have the roles in its tokens again
      parameters: [{name: client_id, in: query, required: true, schema: {type: string}}]
      responses: {"200": {$ref: "#/components/responses/DeletedMatches"}, default: {$ref: "#/components/responses/Error"}}
  /v1/whoami:
    get:
      operationId: whoami
      summary: Whom the request acts as
      responses:
        "200": {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/Identity"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/revision:
    get:
      operationId: getRevision
      summary: A mark that changes whenever the platform's brokers, their catalogs or its visibilities have changed
      security: [{platform: []}]
      responses:
        "200": {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/Revision"}}}}
        default: {$ref: "#/components/responses/Error"}
  /oauth/token:
    post:
      operationId: getToken
      summary: Get a client's token from the issuer, or one that it has issued for the same request
      description: The client's ID and secret are in the form, or in basic authentication. Further parameters are passed on.
      security: []
      requestBody: {required: true, content: {application/x-www-form-urlencoded: {schema: {$ref: "#/components/schemas/TokenRequest"}}}}
      responses:
        "200": {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/AccessToken"}}}}
        "400": {$ref: "#/components/responses/TokenRefusal"}
        "401": {$ref: "#/components/responses/TokenRefusal"}
        "403": {$ref: "#/components/responses/TokenRefusal"}
        default: {$ref: "#/components/responses/Error"}
  /v1/data_keys:
    post:
      operationId: rotateDataKey
      summary: Seal new secrets under a new data key
      responses:
        "201":
          description: The new key.
          content: {application/json: {schema: {type: object, required: [version], properties: {version: {type: integer}}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/credentials:
    put:
      operationId: offerAgentLogin
      summary: "Store an agent's pair for one broker"
      security: [{platform: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [broker_id, username, password_hash]
              properties:
                broker_id: {type: string}
                username: {type: string}
                password_hash: {type: string, description: "bcrypt, at cost 12 or less."}
                notification_id: {type: string}
      responses: {"200": {$ref: "#/components/responses/AgentLogin"}, default: {$ref: "#/components/responses/Error"}}
      parameters: [{name: force, in: query, schema: {type: boolean}, description: Replace an active pair.}]
  "/v1/credentials/{id}/activate":
    parameters: [{$ref: "#/components/parameters/id"}]
    put:
      operationId: activateAgentLogin
      summary: End the previous pair
      security: [{platform: []}]
      responses: {"200": {$ref: "#/components/responses/AgentLogin"}, default: {$ref: "#/components/responses/Error"}}
  "/v1/osb/{broker_id}/v2/catalog":
    parameters: [{$ref: "#/components/parameters/broker_id"}]
    get:
      operationId: osbCatalog
      summary: "The broker's catalog, cut to the visible plans"
      security: [{platform: []}]
      parameters:
        - {$ref: "#/components/parameters/osb_version"}
        - {$ref: "#/components/parameters/osb_request_identity"}
        - {$ref: "#/components/parameters/osb_originating_identity"}
      responses:
        "200": {description: The catalog., content: {application/json: {schema: {type: object, required: [services], additionalProperties: true}}}}
        "304": {description: The ETag is still that in If-None-Match.}
        default: {$ref: "#/components/responses/Error"}
  "/v1/osb/{broker_id}/v2/service_instances/{instance_id}":
    parameters: [{$ref: "#/components/parameters/broker_id"}, {$ref: "#/components/parameters/instance_id"}]
    put:
      operationId: osbProvision
      summary: Provision
      security: [{platform: []}]
      parameters:
        - {$ref: "#/components/parameters/osb_version"}
        - {$ref: "#/components/parameters/osb_request_identity"}
        - {$ref: "#/components/parameters/osb_originating_identity"}
        - {$ref: "#/components/parameters/accepts_incomplete"}
      requestBody: {required: true, content: {application/json: {schema: {type: object, additionalProperties: true}}}}
      responses: {default: {$ref: "#/components/responses/Osb"}}
    patch:
      operationId: osbUpdate
      summary: Update an instance
      security: [{platform: []}]
      parameters:
        - {$ref: "#/components/parameters/osb_version"}
        - {$ref: "#/components/parameters/osb_request_identity"}
        - {$ref: "#/components/parameters/osb_originating_identity"}
        - {$ref: "#/components/parameters/accepts_incomplete"}
      requestBody: {required: true, content: {application/json: {schema: {type: object, additionalProperties: true}}}}
      responses: {default: {$ref: "#/components/responses/Osb"}}
    delete:
      operationId: osbDeprovision
      summary: Deprovision
      security: [{platform: []}]
      parameters:
        - {$ref: "#/components/parameters/osb_version"}
        - {$ref: "#/components/parameters/osb_request_identity"}
        - {$ref: "#/components/parameters/osb_originating_identity"}
        - {$ref: "#/components/parameters/accepts_incomplete"}
        - {$ref: "#/components/parameters/service_id"}
        - {$ref: "#/components/parameters/plan_id"}
      responses: {default: {$ref: "#/components/responses/Osb"}}
    get:
      operationId: osbFetchInstance
      summary: Fetch an instance
      security: [{platform: []}]
      parameters:
        - {$ref: "#/components/parameters/osb_version"}
        - {$ref: "#/components/parameters/osb_request_identity"}
        - {$ref: "#/components/parameters/osb_originating_identity"}
        - {$ref: "#/components/parameters/service_id_hint"}
        - {$ref: "#/components/parameters/plan_id_hint"}
      responses: {default: {$ref: "#/components/responses/Osb"}}
  "/v1/osb/{broker_id}/v2/service_instances/{instance_id}/last_operation":
    parameters: [{$ref: "#/components/parameters/broker_id"}, {$ref: "#/components/parameters/instance_id"}]
    get:
      operationId: osbPollInstance
      summary: Poll an instance
      security: [{platform: []}]
      parameters:
        - {$ref: "#/components/parameters/osb_version"}
        - {$ref: "#/components/parameters/osb_request_identity"}
        - {$ref: "#/components/parameters/osb_originating_identity"}
        - {$ref: "#/components/parameters/service_id_hint"}
        - {$ref: "#/components/parameters/plan_id_hint"}
        - {$ref: "#/components/parameters/osb_operation"}
      responses: {default: {$ref: "#/components/responses/Osb"}}
  "/v1/osb/{broker_id}/v2/service_instances/{instance_id}/service_bindings/{binding_id}":
    parameters:
      - {$ref: "#/components/parameters/broker_id"}
      - {$ref: "#/components/parameters/instance_id"}
      - {$ref: "#/components/parameters/binding_id"}
    put:
      operationId: osbBind
      summary: Bind
      security: [{platform: []}]
      parameters:
        - {$ref: "#/components/parameters/osb_version"}
        - {$ref: "#/components/parameters/osb_request_identity"}
        - {$ref: "#/components/parameters/osb_originating_identity"}
        - {$ref: "#/components/parameters/accepts_incomplete"}
      requestBody: {required: true, content: {application/json: {schema: {type: object, additionalProperties: true}}}}
      responses: {default: {$ref: "#/components/responses/Osb"}}
    delete:
      operationId: osbUnbind
      summary: Unbind
      security: [{platform: []}]
      parameters:
        - {$ref: "#/components/parameters/osb_version"}
        - {$ref: "#/components/parameters/osb_request_identity"}
        - {$ref: "#/components/parameters/osb_originating_identity"}
        - {$ref: "#/components/parameters/accepts_incomplete"}
        - {$ref: "#/components/parameters/service_id"}
        - {$ref: "#/components/parameters/plan_id"}
      responses: {default: {$ref: "#/components/responses/Osb"}}
    get:
      operationId: osbFetchBinding
      summary: Fetch a binding
      security: [{platform: []}]
      parameters:
        - {$ref: "#/components/parameters/osb_version"}
        - {$ref: "#/components/parameters/osb_request_identity"}
        - {$ref: "#/components/parameters/osb_originating_identity"}
        - {$ref: "#/components/parameters/service_id_hint"}
        - {$ref: "#/components/parameters/plan_id_hint"}
      responses: {default: {$ref: "#/components/responses/Osb"}}
  "/v1/osb/{broker_id}/v2/service_instances/{instance_id}/service_bindings/{binding_id}/last_operation":
    parameters:
      - {$ref: "#/components/parameters/broker_id"}
      - {$ref: "#/components/parameters/instance_id"}
      - {$ref: "#/components/parameters/binding_id"}
    get:
      operationId: osbPollBinding
      summary: Poll a binding
      security: [{platform: []}]
      parameters:
        - {$ref: "#/components/parameters/osb_version"}
        - {$ref: "#/components/parameters/osb_request_identity"}
        - {$ref: "#/components/parameters/osb_originating_identity"}
        - {$ref: "#/components/parameters/service_id_hint"}
        - {$ref: "#/components/parameters/plan_id_hint"}
        - {$ref: "#/components/parameters/osb_operation"}
      responses: {default: {$ref: "#/components/responses/Osb"}}
  /:
    get:
      operationId: getRoot
      summary: What this is, and the paths of its public routes
      security: []
      responses:
        "200":
          description: OK.
          content:
            application/json:
              schema:
                type: object
                required: [name, version, links]
                properties:
                  name: {type: string}
                  version: {type: string}
                  links:
                    type: object
                    required: [openapi, health, info]
                    properties: {openapi: {type: string}, health: {type: string}, info: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /v1/info:
    get:
      operationId: getInfo
      summary: Where to get a token, and which release this is
      security: []
      responses:
        "200":
          description: OK.
          content:
            application/json:
              schema:
                type: object
                required: [token_issuer_url, token_basic_auth, version]
                properties:
                  token_issuer_url: {type: string}
                  token_basic_auth: {type: boolean}
                  version: {type: string}
                  platform_aliases: {type: array, items: {type: string}, description: "The further types that tenants count as in a plan's supportedPlatforms."}
        default: {$ref: "#/components/responses/Error"}
  /v1/monitor/health:
    get:
      operationId: getHealth
      summary: Whether the storage can be read and written, and no import is unfinished
      security: []
      responses:
        "200": {$ref: "#/components/responses/Health"}
        "503": {$ref: "#/components/responses/Health"}
        default: {$ref: "#/components/responses/Error"}
  /v1/openapi.yaml:
    get:
      operationId: getOpenApi
      summary: This document
      security: []
      responses: {"200": {description: OK., content: {application/yaml: {}}}, default: {$ref: "#/components/responses/Error"}}
components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      bearerFormat: JWT
      description: "A token that names several tenants chooses one with the header X-SM-Tenant, on every route."
    platform: {type: http, scheme: basic}
  parameters:
    id: {name: id, in: path, required: true, schema: {type: string}}
    operation_id: {name: operation_id, in: path, required: true, schema: {type: string}}
    broker_id: {name: broker_id, in: path, required: true, schema: {type: string}}
    instance_id: {name: instance_id, in: path, required: true, schema: {type: string}}
    binding_id: {name: binding_id, in: path, required: true, schema: {type: string}}
    fieldQuery: {name: fieldQuery, in: query, schema: {type: string}, description: "For example: name eq 'db' and ready eq true"}
    labelQuery: {name: labelQuery, in: query, schema: {type: string}, description: "For example: team in ('a', 'b')"}
    token: {name: token, in: query, schema: {type: string}, description: From the page before.}
    max_items:
      name: max_items
      in: query
      schema: {type: integer, minimum: 0, default: 50}
      description: "Pages hold 1,000 at most. With 0, only the total."
    order:
      name: order
      in: query
      schema: {type: string, enum: [asc, desc], default: asc}
      description: "By creation time: asc puts the oldest first, and desc the newest."
    page: {name: page, in: query, schema: {type: integer, minimum: 1}, description: "Selects the older draft's numbered pages."}
    pageSize: {name: pageSize, in: query, schema: {type: integer, minimum: 1}, description: "Selects the older draft's numbered pages."}
    attach:
      name: attach_last_operations
      in: query
      schema: {type: boolean}
      description: "Embed last_operation in lists, and show an entity during its create."
    omit_credentials:
      name: omit
      in: query
      schema: {type: string, enum: [credentials]}
      description: "Leave out the credentials, and the URLs, volume mounts and endpoints that came with them."
    omit_schemas: {name: omit, in: query, schema: {type: string, enum: [schemas]}, description: "Leave out the schemas, which can be large."}
    cascade: {name: cascade, in: query, schema: {type: boolean}, description: Delete the children through their brokers first. Answers 202.}
    force: {name: force, in: query, schema: {type: boolean}, description: Admins only. Remove the records whatever the broker holds.}
    dry_run_flag: {name: dry_run, in: query, schema: {type: boolean}, description: "Fetch and validate the catalog, and change nothing."}
    prune:
      name: prune
      in: query
      schema: {type: boolean}
      description: "Remove the plans that the catalog no longer lists, with their visibilities. A plan that has instances stays, retired."
    regenerate:
      name: regenerateCredentials
      in: query
      schema: {type: boolean}
      description: "Make a new pair. The old one works until the new one is first used, and for 24 hours at most."
    revoke_old: {name: revoke_old, in: query, schema: {type: boolean}, description: End the old pair at once.}
    widen: {name: force, in: query, schema: {type: boolean}, description: Allow a change that lifts a limit on who sees a plan. Without it that gets 409.}
    if_match:
      name: If-Match
      in: header
      schema: {type: string}
      description: "An ETag with its quotes. If the entity has another by now, the answer is 412 and nothing is changed."
    source:
      name: source
      in: query
      schema: {type: string, enum: [broker, stored, whole]}
      description: "Ask the broker, or return what was sent through this API. With whole, the broker is asked only if unknown_parameters is set, and the answer is an error if it does not tell them."
    key: {name: Idempotency-Key, in: header, schema: {type: string, maxLength: 255}, description: A repeat within 24 hours gets the first outcome.}
    async:
      name: async
      in: query
      schema: {type: boolean}
      description: "With true, 202 at once. With false, wait for the end. Without it, wait for the broker's first answer."
    validate:
      name: validate
      in: query
      schema: {type: boolean, default: true}
      description: "With false, the parameters are not checked against the plan's schema."
    osb_version:
      name: X-Broker-API-Version
      in: header
      schema: {type: string}
      description: "OSB requires it, but a request without it is served. A version other than 2.x gets 412."
    osb_request_identity: {name: X-Broker-API-Request-Identity, in: header, schema: {type: string}, description: Every answer echoes it.}
    osb_originating_identity: {name: X-Broker-API-Originating-Identity, in: header, schema: {type: string}}
    accepts_incomplete: {name: accepts_incomplete, in: query, schema: {type: boolean}, description: The platform can take a 202 and poll.}
    service_id: {name: service_id, in: query, required: true, schema: {type: string}, description: "The offering's ID in the catalog."}
    plan_id: {name: plan_id, in: query, required: true, schema: {type: string}, description: "The plan's ID in the catalog."}
    service_id_hint: {name: service_id, in: query, schema: {type: string}, description: "The offering's ID in the catalog."}
    plan_id_hint: {name: plan_id, in: query, schema: {type: string}, description: "The plan's ID in the catalog."}
    osb_operation: {name: operation, in: query, schema: {type: string}, description: The value that came with the 202.}
  headers:
    ETag: {schema: {type: string}, description: "The version of the entity, for If-Match."}
  responses:
    Error:
      description: A refusal or a failure.
      headers:
        Retry-After: {schema: {type: string}, description: "With a 429, an HTTP date. With a 503, a number of seconds."}
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Accepted:
      description: The operation is at work.
      headers: {Location: {required: true, schema: {type: string}, description: The path of the operation.}}
      content: {application/json: {schema: {type: object, additionalProperties: true}}}
    Deleted:
      description: Deleted.
      content:
        application/json:
          schema:
            type: object
            required: [id, last_operation]
            properties: {id: {type: string}, last_operation: {$ref: "#/components/schemas/Operation"}}
    DeletedMatches:
      description: Deleted.
      content: {application/json: {schema: {type: object, required: [deleted], properties: {deleted: {type: array, items: {type: string}}}}}}
    Osb:
      description: "The broker's answer as the Open Service Broker API defines it, or an error of ours."
      content: {application/json: {schema: {type: object, additionalProperties: true}}}
    PlatformList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/PlatformList"}}}}
    Platform:
      description: OK.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Platform"}}}
    Operation:
      description: OK.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Operation"}}}
    BrokerList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/BrokerList"}}}}
    Broker:
      description: OK.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Broker"}}}
    DryRun: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/DryRun"}}}}
    VisibilityList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/VisibilityList"}}}}
    Visibility:
      description: OK.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Visibility"}}}
    InstanceList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/InstanceList"}}}}
    Instance:
      description: OK.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Instance"}}}
    State: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/State"}}}}
    BindingList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/BindingList"}}}}
    Binding:
      description: OK.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Binding"}}}
    OfferingList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/OfferingList"}}}}
    Offering:
      description: OK.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Offering"}}}
    PlanList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/PlanList"}}}}
    Plan:
      description: OK.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Plan"}}}
    DraftServiceList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/DraftServiceList"}}}}
    DraftService: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/DraftService"}}}}
    DraftPlanList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/DraftPlanList"}}}}
    DraftPlan: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/DraftPlan"}}}}
    OperationList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/OperationList"}}}}
    TenantList: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/TenantList"}}}}
    Tenant:
      description: OK.
      headers: {ETag: {$ref: "#/components/headers/ETag"}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Tenant"}}}
    TokenRefusal: {description: Refused., content: {application/json: {schema: {$ref: "#/components/schemas/TokenRefusal"}}}}
    AgentLogin: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/AgentLogin"}}}}
    Health: {description: OK., content: {application/json: {schema: {$ref: "#/components/schemas/Health"}}}}
  schemas:
    # In requests, x-omitempty keeps a generated client from sending null, which clears a field, for one that is not set.
    Labels: {type: object, additionalProperties: {type: array, minItems: 1, items: {type: string}}}
    LabelPatch:
      type: array
      items:
        type: object
        required: [op, key]
        properties:
          op: {type: string, enum: [add, remove, set, add_values, remove_values, add_value, replace, replace_value, remove_label, remove_value]}
          key: {type: string}
          values: {type: [array, "null"], x-omitempty: true, items: {type: string}}
    Error:
      type: object
      required: [error, description]
      properties:
        error: {type: string}
        description: {type: string, minLength: 1}
        reference_id: {type: string, description: Finds the cause in the log.}
        parameter_faults:
          type: array
          description: "If the parameters do not fit the plan's schema, the first 50 faults."
          items:
            type: object
            required: [pointer, description]
            properties:
              pointer: {type: string, description: "The JSON Pointer of the wrong or missing value within the parameters."}
              description: {type: string}
        broker_error:
          type: object
          properties:
            StatusCode: {type: integer, description: "0 if the broker gave no answer."}
            ErrorMessage: {type: string}
            Description: {type: string}
    Credentials:
      type: object
      properties:
        basic: {type: object, required: [username, password], properties: {username: {type: string}, password: {type: string}}}
        token: {type: string}
        tls: {type: object, required: [client_certificate, client_key], properties: {client_certificate: {type: string}, client_key: {type: string}}}
    Maintenance: {type: object, required: [version], properties: {version: {type: string}, description: {type: string}}}
    Operation:
      type: object
      required: [id, ready, labels, created_at, updated_at, type, state, description, resource_id, resource_type, platform_id, reschedule, phase]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        type: {type: string, enum: [create, update, delete]}
        state: {type: string, enum: [in progress, succeeded, failed]}
        description: {type: string, description: "While the operation runs, the broker's latest text about its progress."}
        resource_id: {type: string}
        resource_type: {type: string}
        platform_id: {type: string}
        correlation_id: {type: string}
        requested_by:
          type: string
          description: "The subject of the token, or the ID of the platform, that asked for it. It is service-manager if nobody did."
        requested_by_name: {type: string, description: "The email or username in the token, or the platform's name."}
        on_behalf_of: {type: string, description: The user in a platform's originating identity.}
        resource_name: {type: string, description: As it was when the operation began.}
        plan_name: {type: string, description: As it was when the operation began.}
        unresolved: {type: boolean, description: "It has failed, and still needs attention."}
        changed_fields: {type: array, items: {type: string}, description: The fields that an update changes.}
        suspends: {type: boolean, description: The update suspends a platform.}
        overtaken: {type: boolean, description: A retry of the failure would undo something that has succeeded since.}
        resolution: {type: string, enum: [repaired, replaced, gone, dismissed], description: Why a failure is no longer unresolved.}
        broker_id: {type: string, description: Only a failure has it.}
        service_instance_id: {type: string, description: Only a failed bind has it.}
        retry_of: {type: string, description: The failure whose request it sends again.}
        retried_by: {type: string, description: The operation that has sent its request again.}
        parent_id: {type: string, description: The cascade that began it.}
        errors:
          type: array
          items: {$ref: "#/components/schemas/Error"}
          description: "A request with the header `client-name: sap-btp-service-operator` gets the one error itself, as that client reads no array."
        transitive_resources:
          type: array
          items:
            type: object
            required: [id, type, operation_type]
            properties: {id: {type: string}, type: {type: string}, operation_type: {type: string, enum: [create, update, delete]}}
        deletion_scheduled: {type: string, format: date-time}
        reschedule: {type: boolean, description: A step remains.}
        reschedule_timestamp: {type: string, format: date-time}
        phase:
          type: string
          enum: [call broker, poll last operation, fetch result, mitigate orphan, apply catalog, delete children, move bindings, done]
        attempts: {type: integer}
        next_attempt_at: {type: string, format: date-time}
        stuck_since: {type: string, format: date-time, description: "Since when its steps, or the broker's answers to them, have kept failing. Its attempts slow down meanwhile."}
        waiting_for_broker_id: {type: string, description: Set while it waits for its turn to call that broker.}
        waiting_for_broker_name: {type: string}
        waiting_since: {type: string, format: date-time}
        broker_message: {type: string, description: "The broker's latest words or failure, and whatever could not be read in its answers."}
        left_at_broker:
          type: array
          description: The first 300 instances and bindings whose records a forced delete removed although the broker did not confirm their delete.
          items:
            type: object
            required: [id, type, broker_id, reason]
            properties: {id: {type: string}, type: {type: string}, name: {type: string}, broker_id: {type: string}, reason: {type: string}}
    Request:
      type: object
      description: "The fields of the body that was sent, and the query parameters validate, cascade, force and prune. A broker's credentials are shown as an empty object."
      properties:
        credentials: {type: object, additionalProperties: true}
        id: {type: string}
        name: {type: string}
        service_plan_id: {type: string, description: Also if the request named the plan.}
        platform_id: {type: string}
        maintenance_info: {$ref: "#/components/schemas/Maintenance"}
        service_instance_id: {type: string}
        predecessor_binding_id: {type: string}
        app_guid: {type: string}
        bind_resource: {type: [object, "null"], additionalProperties: true}
        parameters: {type: object, additionalProperties: true}
        context: {type: object, additionalProperties: true}
        labels:
          description: "An object in a create, and an array of changes in a patch."
          oneOf: [{$ref: "#/components/schemas/Labels"}, {type: array, items: {type: object, additionalProperties: true}}]
        description: {type: string}
        broker_url: {type: string}
        ca_certificate: {type: string}
        api_version: {type: string}
        metadata: {type: [object, "null"], additionalProperties: true}
        public_plans: {type: boolean}
        slow: {type: boolean}
        check_parameters: {type: [boolean, "null"]}
        gone_on_404: {type: boolean}
        default_bind_resource: {type: [object, "null"], additionalProperties: true}
        allow_http: {type: boolean}
        max_concurrent_calls: {type: [integer, "null"]}
        validate: {type: boolean}
        cascade: {type: boolean}
        force: {type: boolean}
        prune: {type: boolean}
    Event:
      type: object
      required: [id, created_at, action, outcome, resource_type, resource_id, platform_id, labels]
      properties:
        id: {type: string}
        created_at: {type: string, format: date-time}
        action: {type: string, enum: [create, update, delete, clean_up, import, read_credentials, retry, cancel, dismiss]}
        outcome:
          type: string
          enum: [in progress, succeeded, failed]
          x-enum-varnames: [OutcomeInProgress, OutcomeSucceeded, OutcomeFailed]
          description: A change that is in progress gets a second event when it ends.
        resource_type: {type: string}
        resource_id: {type: string}
        resource_name: {type: string}
        plan_name: {type: string}
        tenant: {type: string}
        platform_id: {type: string, description: "The platform that owns the resource, or service-manager."}
        labels: {$ref: "#/components/schemas/Labels"}
        requested_by: {type: string}
        requested_by_name: {type: string}
        on_behalf_of: {type: string, description: The user in a platform's originating identity.}
        changed_fields: {type: array, items: {type: string}, description: The fields that an update changes or was to change.}
        new_name: {type: string}
        new_plan_name: {type: string}
        suspends: {type: boolean, description: The update suspends a platform.}
        gained: {type: array, items: {$ref: "#/components/schemas/Party"}, description: The first of those who have gained access.}
        gained_count: {type: integer}
        lost: {type: array, items: {$ref: "#/components/schemas/Party"}, description: The first of those who have lost access.}
        lost_count: {type: integer}
        error: {type: string, description: The code of a failure.}
        broker_status: {type: integer}
        operation_id: {type: string}
        retry_of: {type: string}
        correlation_id: {type: string}
    Party:
      type: object
      required: [type]
      properties:
        type: {type: string, enum: [everyone, every_tenant, tenant, platform, organization, client]}
        name: {type: string, description: "The name of the tenant or the platform, or the ID of the organization or the client."}
        platform_id: {type: string}
        service_plan_id: {type: string, description: "The plan that the access is to. Without it, that is the event's own resource."}
        plan_name: {type: string}
    Platform:
      type: object
      required: [id, ready, labels, created_at, updated_at, name, type]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        last_operation: {$ref: "#/components/schemas/Operation"}
        name: {type: string}
        type: {type: string}
        description: {type: string}
        adopt_unknown: {type: boolean}
        suspended: {type: boolean}
        credentials: {$ref: "#/components/schemas/Credentials"}
        old_credentials_end_at: {type: string, format: date-time, description: "While the pair before the present one still works, when that ends."}
    Revision:
      type: object
      required: [revision]
      properties:
        revision: {type: string, description: Compare it with the last one that you got. It has no order.}
    PlatformCreate:
      type: object
      required: [name, type]
      properties:
        id: {type: string, maxLength: 50, description: Generated if absent.}
        name: {type: string, maxLength: 255}
        type: {type: string}
        description: {type: [string, "null"], x-omitempty: true}
        adopt_unknown: {type: [boolean, "null"], x-omitempty: true, description: Forward and record OSB calls about IDs that are not on record.}
        suspended: {type: [boolean, "null"], x-omitempty: true, description: "Refuse the platform's provisions, updates and binds. It can still read and delete."}
        labels: {$ref: "#/components/schemas/Labels"}
    PlatformPatch:
      type: object
      properties:
        name: {type: string, maxLength: 255}
        type: {type: string}
        description: {type: [string, "null"], x-omitempty: true}
        adopt_unknown: {type: [boolean, "null"], x-omitempty: true, description: Forward and record OSB calls about IDs that are not on record.}
        suspended: {type: [boolean, "null"], x-omitempty: true, description: "Refuse the platform's provisions, updates and binds. It can still read and delete."}
        labels: {$ref: "#/components/schemas/LabelPatch"}
    Broker:
      type: object
      required: [id, ready, labels, created_at, updated_at, name, broker_url]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        last_operation: {$ref: "#/components/schemas/Operation"}
        name: {type: string}
        description: {type: string}
        broker_url: {type: string}
        api_version: {type: string}
        ca_certificate: {type: string}
        metadata: {type: object, additionalProperties: true}
        public_plans: {type: boolean}
        slow: {type: boolean}
        check_parameters: {type: boolean}
        gone_on_404: {type: boolean}
        allow_http: {type: boolean}
        default_bind_resource: {type: object, additionalProperties: true}
        max_concurrent_calls: {type: integer}
        calls:
          type: object
          description: "How the Service Manager is calling the broker now. Admins and readers see it, in a list only with attach_last_operations=true. It is no part of the ETag."
          required: [open, waiting, pace]
          properties:
            open: {type: integer, description: "Calls that are open, or have their places and are about to begin."}
            waiting: {type: integer, description: "Calls in the queue, counted up to 10,000."}
            waiting_since: {type: string, format: date-time, description: When the longest wait in the queue began.}
            pace: {type: integer, description: "How many calls may be open at present. It is below max_concurrent_calls after a 429 or an outage."}
            paused_until: {type: string, format: date-time, description: No call begins before then.}
            slowed_lanes: {type: integer, description: "How many lanes share a lower pace, because the broker keeps refusing their calls. A lane has one tenant's changes, its deletes, or its other calls."}
    BrokerCreate:
      type: object
      required: [name, broker_url, credentials]
      properties:
        id: {type: string, maxLength: 50, description: Generated if absent.}
        name: {type: string, maxLength: 255}
        description: {type: [string, "null"], x-omitempty: true}
        broker_url: {type: string}
        credentials: {$ref: "#/components/schemas/Credentials"}
        ca_certificate: {type: [string, "null"], x-omitempty: true, description: PEM. Replaces the system roots.}
        api_version: {type: [string, "null"], x-omitempty: true, description: "2.11 to 2.17."}
        metadata: {type: [object, "null"], x-omitempty: true, additionalProperties: true}
        public_plans: {type: [boolean, "null"], x-omitempty: true, description: "Open each plan to everyone, and each that the catalog gains later."}
        slow: {type: [boolean, "null"], x-omitempty: true, description: "Send platforms' asynchronous requests through the worker."}
        check_parameters: {type: [boolean, "null"], x-omitempty: true, description: "With false, no parameters are checked against the plans' schemas. The default is true."}
        gone_on_404: {type: [boolean, "null"], x-omitempty: true, description: "A 404 to a delete, or to its poll, confirms the delete."}
        allow_http: {type: [boolean, "null"], x-omitempty: true, description: Allow a broker_url with plain http outside loopback.}
        default_bind_resource: {type: [object, "null"], x-omitempty: true, additionalProperties: true, description: Sent with a bind that gives no bind_resource.}
        max_concurrent_calls: {type: [integer, "null"], x-omitempty: true, minimum: 1, maximum: 1000, description: "How many calls of the Service Manager's own may be open at once. The default is 20."}
        labels: {$ref: "#/components/schemas/Labels"}
    BrokerPatch:
      type: object
      properties:
        name: {type: string, maxLength: 255}
        description: {type: [string, "null"], x-omitempty: true}
        broker_url: {type: string}
        credentials: {$ref: "#/components/schemas/Credentials"}
        ca_certificate: {type: [string, "null"], x-omitempty: true, description: PEM. Replaces the system roots.}
        api_version: {type: [string, "null"], x-omitempty: true, description: "2.11 to 2.17."}
        metadata: {type: [object, "null"], x-omitempty: true, additionalProperties: true}
        public_plans: {type: [boolean, "null"], x-omitempty: true, description: "Open each plan to everyone, and each that the catalog gains later."}
        slow: {type: [boolean, "null"], x-omitempty: true, description: "Send platforms' asynchronous requests through the worker."}
        check_parameters: {type: [boolean, "null"], x-omitempty: true, description: "With false, no parameters are checked against the plans' schemas. The default is true."}
        gone_on_404: {type: [boolean, "null"], x-omitempty: true, description: "A 404 to a delete, or to its poll, confirms the delete."}
        allow_http: {type: [boolean, "null"], x-omitempty: true, description: Allow a broker_url with plain http outside loopback.}
        default_bind_resource: {type: [object, "null"], x-omitempty: true, additionalProperties: true, description: Sent with a bind that gives no bind_resource.}
        max_concurrent_calls: {type: [integer, "null"], x-omitempty: true, minimum: 1, maximum: 1000, description: "How many calls of the Service Manager's own may be open at once. The default is 20."}
        labels: {$ref: "#/components/schemas/LabelPatch"}
    Fates:
      type: object
      required: [added, changed, removed, retired]
      properties:
        added: {type: array, items: {$ref: "#/components/schemas/CatalogEntry"}}
        changed: {type: array, items: {$ref: "#/components/schemas/CatalogEntry"}}
        removed: {type: array, items: {$ref: "#/components/schemas/CatalogEntry"}}
        retired: {type: array, items: {$ref: "#/components/schemas/CatalogEntry"}}
    CatalogEntry:
      type: object
      required: [catalog_id, name]
      properties: {id: {type: string}, catalog_id: {type: string}, name: {type: string}, service_name: {type: string}, changed_fields: {type: array, items: {type: string}}}
    DryRun:
      type: object
      required: [service_offerings, service_plans, opened_service_plans, affected_service_instances, affected_visibilities]
      properties:
        service_offerings: {$ref: "#/components/schemas/Fates"}
        service_plans: {$ref: "#/components/schemas/Fates"}
        opened_service_plans: {type: array, items: {$ref: "#/components/schemas/CatalogEntry"}, description: Those that would get a public visibility.}
        affected_service_instances: {type: array, items: {type: string}}
        affected_visibilities: {type: array, items: {type: string}}
        idle_visibilities: {type: array, items: {type: string}, description: "Those that would stay, and give nothing because their plans would be retired."}
        warnings: {type: array, items: {type: string}, description: "Those of every offering and plan in the catalog, changed or not, up to 1,000."}
    Offering:
      type: object
      required: [id, ready, labels, created_at, updated_at, name, catalog_id, broker_id]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        last_operation: {$ref: "#/components/schemas/Operation"}
        name: {type: string}
        description: {type: string}
        catalog_id: {type: string}
        catalog_name: {type: string}
        broker_id: {type: string}
        bindable: {type: boolean}
        plan_updateable: {type: boolean}
        metadata: {type: object, additionalProperties: true}
        instances_retrievable: {type: boolean}
        bindings_retrievable: {type: boolean}
        allow_context_updates: {type: boolean}
        tags: {type: array, items: {}}
        requires: {type: array, items: {type: string}}
        warnings: {type: array, items: {type: string}, description: Odd values in the catalog.}
    Plan:
      type: object
      required: [id, ready, labels, created_at, updated_at, name, catalog_id, service_offering_id]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        last_operation: {$ref: "#/components/schemas/Operation"}
        name: {type: string}
        description: {type: string}
        catalog_id: {type: string}
        catalog_name: {type: string}
        broker_id: {type: string}
        bindable: {type: boolean}
        plan_updateable: {type: boolean}
        metadata: {type: object, additionalProperties: true}
        service_offering_id: {type: string}
        free: {type: boolean}
        binding_rotatable: {type: boolean}
        maximum_polling_duration: {type: integer}
        maintenance_info: {$ref: "#/components/schemas/Maintenance"}
        schemas: {type: object, additionalProperties: true}
        warnings: {type: array, items: {type: string}, description: "Odd values in the catalog, and schemas that are not applied."}
    LabelsPatch: {type: object, properties: {labels: {$ref: "#/components/schemas/LabelPatch"}}}
    Visibility:
      type: object
      required: [id, ready, labels, created_at, updated_at, platform_id, service_plan_id]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        last_operation: {$ref: "#/components/schemas/Operation"}
        platform_id: {type: [string, "null"], description: Null for all platforms.}
        service_plan_id: {type: string}
        tenant: {type: string, description: "The one tenant that the visibility is for, if it is a tenant's own."}
    VisibilityCreate:
      type: object
      required: [service_plan_id]
      properties:
        id: {type: string, maxLength: 50, description: Generated if absent.}
        platform_id: {type: [string, "null"], x-omitempty: true, minLength: 1, description: Null for everyone. An empty one is refused.}
        service_plan_id: {type: string}
        tenant: {type: string, maxLength: 255, description: "Makes it this tenant's own visibility, of which a plan can have any number. The platform is then service-manager."}
        labels: {$ref: "#/components/schemas/Labels"}
    VisibilityPatch:
      type: object
      properties:
        platform_id: {type: [string, "null"], x-omitempty: true, minLength: 1, description: Null for everyone. An empty one is refused.}
        service_plan_id: {type: string}
        labels: {$ref: "#/components/schemas/LabelPatch"}
    Instance:
      type: object
      required: [id, ready, labels, created_at, updated_at, name, service_plan_id, platform_id, usable]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        last_operation: {$ref: "#/components/schemas/Operation"}
        name: {type: string}
        platform_id: {type: string, description: service-manager for what this API made.}
        broker_id: {type: string}
        usable: {type: boolean}
        orphan: {type: boolean, description: A failed create that the broker may still hold.}
        unknown_parameters: {type: boolean, description: The broker may hold parameters that were not sent through this API.}
        context: {type: object, additionalProperties: true}
        metadata: {type: object, additionalProperties: true, description: "The broker's."}
        state: {$ref: "#/components/schemas/State"}
        service_plan_id: {type: string}
        dashboard_url: {type: string}
        maintenance_info: {$ref: "#/components/schemas/Maintenance"}
        shared: {type: boolean}
        referenced_instance_id: {type: string}
    InstanceCreate:
      type: object
      description: The plan is given by service_plan_id, or by service_offering_name and service_plan_name.
      required: [name]
      properties:
        name: {type: string, maxLength: 255}
        service_plan_id: {type: string}
        service_offering_name: {type: string}
        service_plan_name: {type: string}
        broker_name: {type: string, description: Needed only if several brokers have these names.}
        context: {type: object, additionalProperties: true, description: Keys to add to the context that the broker gets.}
        parameters: {type: object, additionalProperties: true}
        labels: {$ref: "#/components/schemas/Labels"}
    InstancePatch:
      type: object
      properties:
        name: {type: string}
        service_plan_id: {type: string}
        service_plan_name: {type: string, description: Another plan of the same offering.}
        context: {type: object, additionalProperties: true, description: Replaces the keys that it names. A null removes one.}
        parameters: {type: object, additionalProperties: true}
        maintenance_info: {$ref: "#/components/schemas/Maintenance"}
        labels: {$ref: "#/components/schemas/LabelPatch"}
        shared: {type: boolean, description: Must be the only change.}
        platform_id: {type: string, description: A transfer. Must be the only change.}
    Binding:
      type: object
      required: [id, ready, labels, created_at, updated_at, name, service_instance_id]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        last_operation: {$ref: "#/components/schemas/Operation"}
        name: {type: string}
        platform_id: {type: string, description: service-manager for what this API made.}
        broker_id: {type: string}
        usable: {type: boolean}
        orphan: {type: boolean, description: A failed create that the broker may still hold.}
        unknown_parameters: {type: boolean, description: The broker may hold parameters that were not sent through this API.}
        context: {type: object, additionalProperties: true}
        metadata: {type: object, additionalProperties: true, description: "The broker's."}
        state: {$ref: "#/components/schemas/State"}
        service_instance_id: {type: string}
        credentials: {description: "The broker's. Only admins and the owning tenant see them."}
        syslog_drain_url: {type: string}
        route_service_url: {type: string}
        volume_mounts: {}
        endpoints: {}
        bind_resource: {type: object, additionalProperties: true}
        predecessor_binding_id: {type: string}
        expires_at: {type: string, format: date-time}
        renew_before: {type: string, format: date-time}
        due_at: {type: string, format: date-time, description: "When to replace it: at renew_before, and at the latest when a fifth of its life is left."}
    BindingCreate:
      type: object
      required: [name, service_instance_id]
      properties:
        name: {type: string, maxLength: 255}
        service_instance_id: {type: string}
        parameters: {type: object, additionalProperties: true}
        bind_resource: {type: object, additionalProperties: true}
        app_guid: {type: string, description: Short for bind_resource.app_guid.}
        context: {type: object, additionalProperties: true, description: Keys to add to the context that the broker gets.}
        predecessor_binding_id: {type: string, description: The binding to rotate.}
        labels: {$ref: "#/components/schemas/Labels"}
    BindingPatch: {type: object, properties: {name: {type: string}, labels: {$ref: "#/components/schemas/LabelPatch"}}}
    State:
      type: object
      required: [ready, reasons, message, conditions]
      properties:
        ready: {type: boolean}
        reasons: {type: array, items: {type: string}}
        message: {type: string}
        conditions:
          type: array
          items:
            type: object
            required: [type, status, reason, message]
            properties: {type: {type: string}, status: {type: boolean}, reason: {type: string}, message: {type: string}, name: {type: string}}
    DraftService:
      type: object
      required: [id, ready, labels, created_at, updated_at, name, service_broker_id]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        name: {type: string}
        description: {type: string}
        displayName: {type: string}
        longDescription: {type: string}
        service_broker_id: {type: string}
        bindable: {type: boolean}
        plan_updateable: {type: boolean}
        instances_retrievable: {type: boolean}
        bindings_retrievable: {type: boolean}
    DraftPlan:
      type: object
      required: [id, ready, labels, created_at, updated_at, name, service_id, unique_id]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        name: {type: string}
        description: {type: string}
        service_id: {type: string}
        unique_id: {type: string}
        free: {type: boolean}
        public: {type: boolean}
        active: {type: boolean}
        bindable: {type: boolean}
        extra: {type: [object, "null"], additionalProperties: true}
        schemas: {type: object, additionalProperties: true}
    AgentLogin:
      type: object
      required: [id]
      properties:
        id: {type: string}
        platform_id: {type: string}
        broker_id: {type: string}
        username: {type: string}
        password_hash: {type: string}
        active: {type: boolean}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
    Quota:
      type: object
      description: "It is replaced as a whole, so an empty one removes the limit."
      properties:
        instances: {type: integer, format: int64, minimum: 0, description: "The most instances that the tenant may have. Without it, there is no limit."}
    ClientIDs:
      type: array
      maxItems: 20
      items: {type: string, maxLength: 255}
      description: "The OAuth clients whose tokens are this tenant, and nothing more. A patch replaces the whole list."
    Tenant:
      type: object
      required: [id, ready, labels, created_at, updated_at, name, client_ids, quota, usage]
      properties:
        id: {type: string}
        ready: {type: boolean}
        labels: {$ref: "#/components/schemas/Labels"}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        last_operation: {$ref: "#/components/schemas/Operation"}
        name: {type: string}
        client_ids: {$ref: "#/components/schemas/ClientIDs"}
        quota: {$ref: "#/components/schemas/Quota"}
        usage:
          type: object
          required: [instances]
          properties: {instances: {type: integer, format: int64, description: "Those that are being created count, and orphans do not."}}
    TenantCreate:
      type: object
      required: [name]
      properties:
        id: {type: string, maxLength: 50, description: Generated if absent.}
        name: {type: string, maxLength: 255, description: "What tokens and the label tenant say. It cannot be changed."}
        client_ids: {$ref: "#/components/schemas/ClientIDs"}
        quota: {$ref: "#/components/schemas/Quota"}
        labels: {$ref: "#/components/schemas/Labels"}
    TenantPatch:
      type: object
      properties:
        client_ids: {$ref: "#/components/schemas/ClientIDs"}
        quota: {$ref: "#/components/schemas/Quota"}
        labels: {$ref: "#/components/schemas/LabelPatch"}
    Identity:
      type: object
      required: [subject, role]
      properties:
        subject: {type: string}
        role: {type: string, description: "One of admin, reader, tenant, platform and none. A reader may have a tenant too."}
        tenant: {type: string, description: The tenant that this request acts as.}
        tenants: {type: array, items: {type: string}, description: The tenants that the header X-SM-Tenant may choose.}
        client_id: {type: string, description: The OAuth client that the token was issued to.}
        advice: {type: string, description: "With the role none, what the token or the request lacks."}
    TokenRequest:
      type: object
      required: [grant_type]
      properties:
        grant_type: {type: string, description: Must be client_credentials.}
        client_id: {type: string}
        client_secret: {type: string}
        scope: {type: string}
    AccessToken:
      type: object
      required: [access_token, token_type]
      properties:
        access_token: {type: string}
        token_type: {type: string}
        expires_in: {type: integer, description: The seconds that are left.}
        scope: {type: string}
    TokenRefusal:
      type: object
      required: [error]
      properties:
        error: {type: string, description: "OAuth's code, such as invalid_client. It is BadRequest if the request could not be read."}
        error_description: {type: string}
        description: {type: string, description: Comes with BadRequest.}
    Health:
      type: object
      required: [status, details]
      properties:
        status: {type: string, enum: [UP, DOWN]}
        details:
          type: object
          required: [storage]
          properties:
            storage: {type: object, required: [status], properties: {status: {type: string}}}
            migration:
              type: object
              description: How far the stored data is on its way to this release's format. The service works meanwhile.
              required: [status, format, percent]
              properties:
                status: {type: string, description: "One of waiting, running and done."}
                format: {type: integer}
                percent: {type: integer, minimum: 0, maximum: 100}
        error: {type: string}
        description: {type: string}
    PlatformList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Platform"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
        platforms: {type: array, items: {$ref: "#/components/schemas/Platform"}}
    BrokerList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Broker"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
        brokers: {type: array, items: {$ref: "#/components/schemas/Broker"}}
    OfferingList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Offering"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
    PlanList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Plan"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
    VisibilityList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Visibility"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
    InstanceList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Instance"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
    BindingList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Binding"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
    OperationList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Operation"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
    EventList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Event"}}
        token: {type: string}
        cursor: {type: string, description: The value of after for the next request.}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
    TenantList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Tenant"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
    DraftServiceList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/DraftService"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
    DraftPlanList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/DraftPlan"}}
        token: {type: string}
        num_items: {type: integer}
        total_results: {type: integer}
        total_pages: {type: integer}
        next_url: {type: string}
        prev_url: {type: string}
