AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Service Manager for Open Service Brokers

Metadata:
  # The first two check the empty defaults of optional ARNs and IDs, which conditions keep
  # from being used. The third reports the conditions that are constant once CDK has filled in parameters.
  cfn-lint: {config: {ignore_checks: [W1030, W1033, W8003]}}

Parameters:
  IssuerUrl: {Type: String, Default: "", AllowedPattern: "|https?://.+", Description: "OIDC issuer of bearer tokens. Without one, the stack makes a Cognito pool."}
  Audience: {Type: String, Default: "", Description: "Accepted aud or client_id values, comma-separated, beside the stack's own clients. With an IssuerUrl the default is service-manager."}
  RolesClaim: {Type: String, Default: "", Description: "Claims that hold a token's roles, comma-separated. An IssuerUrl needs it. With the stack's pool the default is scope,scp,cognito:groups."}
  AllowHttp: {Type: String, Default: "false", AllowedValues: ["true", "false"], Description: "Lets the issuer use plain http, over which tokens and secrets travel unencrypted."}
  TenantClaim: {Type: String, Default: "", Description: "Claim that names a tenant. The default is client_id with the stack's pool, else tenant."}
  AdminScope: {Type: String, Default: sm/admin, Description: "Scope of admins. Leave the three scopes as they are with the stack's pool."}
  ReadScope: {Type: String, Default: sm/read}
  TenantScope: {Type: String, Default: sm/tenant}
  AdminEmail: {Type: String, Default: "", AllowedPattern: '|[^@\s]+@[^@\s]+', MaxLength: 128, Description: "A first admin to invite to the stack's pool, in lower case. Changing or clearing it removes that user."}
  SignInCallbackUrl: {Type: String, Default: "http://localhost:8400/", AllowedPattern: "https://[^?#& ]+|http://localhost([:/][^?#& ]*)?", Description: "Where the pool's sign-in page sends people afterwards. It has no query."}
  ManagedLogin: {Type: String, Default: "false", AllowedValues: ["true", "false"], Description: "Cognito's newer sign-in pages in place of the classic ones. They need its Essentials tier."}
  ConsoleClientId: {Type: String, Default: "", Description: "With an IssuerUrl, the console's client there. Its redirect address is the output ConsoleUrl followed by callback."}
  ConsoleClientSecret: {Type: String, Default: "", NoEcho: true, Description: "The secret of ConsoleClientId, if it has one."}
  ConsoleScopes: {Type: String, Default: "openid,email", Description: "Scopes that the console asks for, comma-separated. Leave them as they are with the stack's pool."}
  ConsoleAudience: {Type: String, Default: "", Description: "Audience that the console asks for, if the issuer needs one."}
  BrokerNetworks: {Type: String, Default: public, AllowedPattern: "(public|private|loopback)(,(public|private|loopback))*", Description: "Where brokers may be. Loopback is Lambda's own API, so allow it only on an emulator."}
  SubnetIds: {Type: String, Default: "", Description: "Private subnets with a NAT route, comma-separated, for the functions that call brokers."}
  SecurityGroupIds: {Type: String, Default: "", Description: "Security groups for SubnetIds, comma-separated."}
  IssuerInVpc: {Type: String, Default: "false", AllowedValues: ["true", "false"], Description: "Also puts the other functions that check tokens in SubnetIds, for an issuer that only the VPC reaches."}
  DomainName: {Type: String, Default: "", Description: "Custom domain of the API. Needs CertificateArn."}
  CertificateArn: {Type: String, Default: "", Description: "ACM certificate for DomainName, in this Region."}
  Monitoring: {Type: String, Default: "false", AllowedValues: ["true", "false"], Description: "Metrics, a dashboard and alarms."}
  AlarmEmail: {Type: String, Default: "", Description: "Address to subscribe to the alarms."}
  EventBus: {Type: String, Default: "", AllowedPattern: "|[A-Za-z0-9._-]+|arn:[a-z-]+:events:[a-z0-9-]+:[0-9]{12}:event-bus/[A-Za-z0-9._-]+", Description: "Name or ARN of an EventBridge bus in this account and Region, to which events are also sent."}
  EventRetentionDays: {Type: Number, Default: 400, MinValue: 1, MaxValue: 36500, Description: "How long the audit trail keeps an event."}
  ExistingTable: {Type: String, Default: "", Description: "Name of a restored or retained table to use in place of the stack's own."}
  ExistingKeyArn: {Type: String, Default: "", Description: "The key that ExistingTable was written with, if that is not this stack's."}
  TenantMaxWaiting: {Type: Number, Default: 2000, MinValue: 1, MaxValue: 10000, Description: "How many of a tenant's operations may wait for one broker before its creates there get 429."}
  TenantMaxOrphans: {Type: Number, Default: 20, MinValue: 1, MaxValue: 10000, Description: "How many orphans a tenant may have at one broker before its creates there get 429."}
  DeletionProtection: {Type: String, Default: "true", AllowedValues: ["true", "false"]}
  LogRetentionDays: {Type: Number, Default: 30}
  LogLevel: {Type: String, Default: info, AllowedValues: [debug, info, warn, error]}
  RequestsPerSecond: {Type: Number, Default: 200, Description: "Throttle of each route."}
  RequestBurst: {Type: Number, Default: 400}
  WorkerConcurrency: {Type: Number, Default: 0, MinValue: 0, Description: "Lambda executions to reserve for the worker, which is then limited to them. 0 reserves none. The account must keep 100 unreserved."}
  PollInterval: {Type: String, Default: 2s, AllowedPattern: "[1-9][0-9]*[sm]"}
  BrokerTimeout: {Type: String, Default: 60s, AllowedPattern: "([1-9][0-9]?|[1-5][0-9][0-9]|600)s"}
  ResponseBudget: {Type: String, Default: 25s, AllowedPattern: "([1-9]|1[0-9]|2[0-7])s"}
  PlatformSilence: {Type: String, Default: 15m, AllowedPattern: "[1-9][0-9]*[smh]"}
  CatalogMaxAge: {Type: String, Default: 1m, AllowedPattern: "[1-9][0-9]*[smh]", Description: "Age at which a platform's request refreshes a stored catalog."}
  PlatformAliases: {Type: String, Default: "", Description: "Further names for the type service-manager in supportedPlatforms, comma-separated."}
  SweepInterval: {Type: String, Default: 1m, AllowedPattern: "[1-9][0-9]*[sm]", Description: "How overdue an operation must be for a sweep to restart it."}
  UpgradeGrace: {Type: String, Default: 20m, AllowedPattern: "[0-9]+[smh]", Description: "How long a migration waits after a deploy, so that the older release's functions have ended."}
  SweepSchedule: {Type: String, Default: rate(1 minute), Description: "Slower than every 10 minutes, it sets off the alarm on overdue operations."}
  Architecture: {Type: String, Default: arm64, AllowedValues: [arm64, x86_64], Description: "The functions' processor."}
  AwsEndpoint: {Type: String, Default: "", Description: "An emulator's URL. Leave it empty on AWS."}

Rules:
  VpcIsWhole:
    RuleCondition: !Not [!Equals [!Ref SubnetIds, ""]]
    Assertions: [{Assert: !Not [!Equals [!Ref SecurityGroupIds, ""]], AssertDescription: SubnetIds needs SecurityGroupIds.}]
  IssuerHasAVpc:
    RuleCondition: !Equals [!Ref IssuerInVpc, "true"]
    Assertions: [{Assert: !Not [!Equals [!Ref SubnetIds, ""]], AssertDescription: IssuerInVpc needs SubnetIds.}]
  IssuerHasRoles:
    RuleCondition: !Not [!Equals [!Ref IssuerUrl, ""]]
    Assertions: [{Assert: !Not [!Equals [!Ref RolesClaim, ""]], AssertDescription: "IssuerUrl needs RolesClaim: the claims that hold a token's roles and that people cannot choose, such as roles or groups."}]
  AdminHasAPool:
    RuleCondition: !Not [!Equals [!Ref AdminEmail, ""]]
    Assertions: [{Assert: !Equals [!Ref IssuerUrl, ""], AssertDescription: "AdminEmail is for the stack's own pool, so it cannot be used with IssuerUrl."}]
  ConsoleClientHasAnIssuer:
    RuleCondition: !Not [!Equals [!Ref ConsoleClientId, ""]]
    Assertions: [{Assert: !Not [!Equals [!Ref IssuerUrl, ""]], AssertDescription: "ConsoleClientId needs IssuerUrl. With its own pool, the stack makes the console's client."}]
  DomainIsWhole:
    RuleCondition: !Not [!Equals [!Ref DomainName, ""]]
    Assertions: [{Assert: !Not [!Equals [!Ref CertificateArn, ""]], AssertDescription: DomainName needs CertificateArn.}]

Conditions:
  OwnPool: !Equals [!Ref IssuerUrl, ""]
  OwnTable: !Equals [!Ref ExistingTable, ""]
  OwnKey: !Equals [!Ref ExistingKeyArn, ""]
  InvitesAdmin: !And [!Condition OwnPool, !Not [!Equals [!Ref AdminEmail, ""]]]
  HasManagedLogin: !And [!Condition OwnPool, !Equals [!Ref ManagedLogin, "true"]]
  ConsoleHasAClient: !Or [!Condition OwnPool, !Not [!Equals [!Ref ConsoleClientId, ""]]]
  DefaultRolesClaim: !Equals [!Ref RolesClaim, ""]
  DefaultTenantClaim: !Equals [!Ref TenantClaim, ""]
  InVpc: !Not [!Equals [!Ref SubnetIds, ""]]
  ReachesIssuerInVpc: !And [!Condition InVpc, !Equals [!Ref IssuerInVpc, "true"]]
  ReservesWorkers: !Not [!Equals [!Ref WorkerConcurrency, "0"]]
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]
  Monitored: !Equals [!Ref Monitoring, "true"]
  MailsAlarms: !And [!Condition Monitored, !Not [!Equals [!Ref AlarmEmail, ""]]]
  HasBus: !Not [!Equals [!Ref EventBus, ""]]
  MonitorsBus: !And [!Condition Monitored, !Condition HasBus]
  Protected: !Equals [!Ref DeletionProtection, "true"]

Globals:
  Function:
    Runtime: provided.al2023
    Handler: bootstrap
    Architectures: [!Ref Architecture]
    MemorySize: 256
    Timeout: 29
    Tracing: Active
    LoggingConfig: {LogGroup: !Ref FunctionLogs}
    Environment:
      Variables:
        SM_TABLE: !If [OwnTable, !Ref Table, !Ref ExistingTable]
        SM_KEY_ID: !If [OwnKey, !GetAtt Key.Arn, !Ref ExistingKeyArn]
        # Built from the name: the machine refers to the worker, so a reference back would be a cycle.
        SM_STATE_MACHINE_ARN: !Sub arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:stateMachine:${AWS::StackName}-operations
        SM_ISSUER_URL: !If [OwnPool, !Sub "https://cognito-idp.${AWS::Region}.${AWS::URLSuffix}/${UserPool}", !Ref IssuerUrl]
        SM_AUDIENCE: !If [OwnPool, !Sub "${AdminClient},${SignInClient},${ConsoleClient},${Audience}", !Ref Audience]
        SM_ROLES_CLAIM: !If [DefaultRolesClaim, !If [OwnPool, "scope,scp,cognito:groups", ""], !Ref RolesClaim]
        SM_ALLOW_HTTP: !Ref AllowHttp
        SM_TENANT_CLAIM: !If [DefaultTenantClaim, !If [OwnPool, client_id, tenant], !Ref TenantClaim]
        SM_SCOPE_ADMIN: !Ref AdminScope
        SM_SCOPE_READ: !Ref ReadScope
        SM_SCOPE_TENANT: !Ref TenantScope
        SM_BROKER_NETWORKS: !Ref BrokerNetworks
        SM_POLL_INTERVAL: !Ref PollInterval
        SM_BROKER_TIMEOUT: !Ref BrokerTimeout
        SM_RESPONSE_BUDGET: !Ref ResponseBudget
        SM_PLATFORM_SILENCE: !Ref PlatformSilence
        SM_CATALOG_MAX_AGE: !Ref CatalogMaxAge
        SM_PLATFORM_ALIASES: !Ref PlatformAliases
        SM_SWEEP_INTERVAL: !Ref SweepInterval
        SM_UPGRADE_GRACE: !Ref UpgradeGrace
        SM_EVENT_RETENTION_DAYS: !Ref EventRetentionDays
        SM_TENANT_MAX_WAITING: !Ref TenantMaxWaiting
        SM_TENANT_MAX_ORPHANS: !Ref TenantMaxOrphans
        SM_LOG_LEVEL: !Ref LogLevel
        SM_METRICS_NAMESPACE: !If [Monitored, !Sub "ServiceManager/${AWS::StackName}", ""]
        SM_AWS_ENDPOINT: !Ref AwsEndpoint

Resources:

  # Data. The table is unreadable without the key, so both outlive the stack.

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: pk, AttributeType: S}, {AttributeName: sk, AttributeType: S}]
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      TimeToLiveSpecification: {AttributeName: x, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      DeletionProtectionEnabled: !If [Protected, true, false]
  Key:
    Type: AWS::KMS::Key
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Wraps the data keys of ${AWS::StackName}
      EnableKeyRotation: true

  # The API

  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      DefaultRouteSettings: {ThrottlingRateLimit: !Ref RequestsPerSecond, ThrottlingBurstLimit: !Ref RequestBurst}
      AccessLogSettings:
        DestinationArn: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:${AccessLogs}
        Format: '{"request":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp","method":"$context.httpMethod","route":"$context.routeKey","status":"$context.status","ms":"$context.responseLatency","error":"$context.integrationErrorMessage","gateway":"$context.error.message"}'
  Domain:
    Type: AWS::ApiGatewayV2::DomainName
    Condition: HasDomain
    Properties:
      DomainName: !Ref DomainName
      DomainNameConfigurations: [{CertificateArn: !Ref CertificateArn, EndpointType: REGIONAL, SecurityPolicy: TLS_1_2}]
  DomainMapping:
    Type: AWS::ApiGatewayV2::ApiMapping
    Condition: HasDomain
    Properties: {ApiId: !Ref Api, DomainName: !Ref Domain, Stage: !Sub "${Api.Stage}"}

  # The functions. Those that call brokers can be put in a VPC, and so can the others that check tokens.
  #
  # sam deploy uploads all that a CodeUri holds unless sam build has replaced it. So each CodeUri is a
  # path that cannot exist, and its name is in the error. The Metadata leads sam build to the Makefile.

  PlatformsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt PlatformsRole.Arn
      VpcConfig: !If [ReachesIssuerInVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Events:
        Platforms: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/platforms"}}
        PlatformsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/platforms/{proxy+}"}}
        Credentials: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/credentials"}}
        CredentialsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/credentials/{proxy+}"}}
  BrokersFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt BrokersRole.Arn
      VpcConfig: !If [InVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Events:
        ServiceBrokers: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/service_brokers"}}
        ServiceBrokersBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/service_brokers/{proxy+}"}}
  CatalogFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt CatalogRole.Arn
      VpcConfig: !If [ReachesIssuerInVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Events:
        ServiceOfferings: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/service_offerings"}}
        ServiceOfferingsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/service_offerings/{proxy+}"}}
        ServicePlans: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/service_plans"}}
        ServicePlansBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/service_plans/{proxy+}"}}
        Services: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/services"}}
        ServicesBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/services/{proxy+}"}}
        Revision: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/revision"}}
        Plans: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/plans"}}
        PlansBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/plans/{proxy+}"}}
  VisibilitiesFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt VisibilitiesRole.Arn
      VpcConfig: !If [ReachesIssuerInVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Events:
        Visibilities: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/visibilities"}}
        VisibilitiesBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/visibilities/{proxy+}"}}
  InstancesFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt InstancesRole.Arn
      VpcConfig: !If [InVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Events:
        ServiceInstances: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/service_instances"}}
        ServiceInstancesBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/service_instances/{proxy+}"}}
  BindingsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt BindingsRole.Arn
      VpcConfig: !If [InVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Events:
        ServiceBindings: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/service_bindings"}}
        ServiceBindingsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/service_bindings/{proxy+}"}}
  OperationsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt OperationsRole.Arn
      VpcConfig: !If [InVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Events:
        Operations: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/operations"}}
        OperationsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/operations/{proxy+}"}}
        DataKeys: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/data_keys"}}
  EventsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt EventsRole.Arn
      VpcConfig: !If [ReachesIssuerInVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Events:
        Trail: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/events"}}
        TrailBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/events/{proxy+}"}}
  TenantsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt TenantsRole.Arn
      VpcConfig: !If [ReachesIssuerInVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Events:
        Tenants: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/tenants"}}
        TenantsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/tenants/{proxy+}"}}
        Whoami: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/whoami"}}
        RemovedClients: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/removed_clients"}}
        Token: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/oauth/token"}}
  OsbFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt OsbRole.Arn
      VpcConfig: !If [InVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Events:
        OsbBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/osb/{proxy+}"}}
  InfoFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt InfoRole.Arn
      Events:
        Rest: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "$default"}}
  WorkerFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt WorkerRole.Arn
      VpcConfig: !If [InVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Timeout: 900
      ReservedConcurrentExecutions: !If [ReservesWorkers, !Ref WorkerConcurrency, !Ref "AWS::NoValue"]
  SweeperFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt SweeperRole.Arn
      Timeout: 300
      Environment:
        Variables:
          SM_EVENT_BUS: !Ref EventBus
          SM_STACK_ID: !Ref AWS::StackId
      Events:
        Sweep: {Type: Schedule, Properties: {Schedule: !Ref SweepSchedule}}

  StateMachine:
    Type: AWS::Serverless::StateMachine
    Properties:
      Name: !Sub ${AWS::StackName}-operations
      DefinitionUri: infra/statemachine/operation.asl.json
      DefinitionSubstitutions: {WorkerArn: !GetAtt WorkerFunction.Arn}
      Tracing: {Enabled: true}
      Policies:
        - Statement: [{Effect: Allow, Action: "lambda:InvokeFunction", Resource: !GetAtt WorkerFunction.Arn}]

  # The console. It cannot be on Api: that names the functions, their SM_AUDIENCE names the console's
  # client, and the client names the console's address. So it has an API of its own, which names nothing.

  ConsoleApi:
    Type: AWS::ApiGatewayV2::Api
    Properties: {Name: !Sub "${AWS::StackName}-console", ProtocolType: HTTP}
  ConsoleIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties: {ApiId: !Ref ConsoleApi, IntegrationType: AWS_PROXY, IntegrationUri: !GetAtt ConsoleFunction.Arn, PayloadFormatVersion: "2.0"}
  ConsoleRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref ConsoleApi, RouteKey: $default, Target: !Sub "integrations/${ConsoleIntegration}"}
  ConsoleStage:
    Type: AWS::ApiGatewayV2::Stage
    Properties:
      ApiId: !Ref ConsoleApi
      StageName: $default
      AutoDeploy: true
      DefaultRouteSettings: {ThrottlingRateLimit: !Ref RequestsPerSecond, ThrottlingBurstLimit: !Ref RequestBurst}
      AccessLogSettings:
        DestinationArn: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:${AccessLogs}
        Format: '{"request":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp","method":"$context.httpMethod","route":"console","status":"$context.status","ms":"$context.responseLatency","error":"$context.integrationErrorMessage","gateway":"$context.error.message"}'
  ConsolePermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref ConsoleFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${ConsoleApi}/*
  ConsoleKey:
    Type: AWS::SecretsManager::Secret
    Condition: ConsoleHasAClient
    Properties:
      Description: !Sub Seals the cookies of the console of ${AWS::StackName}
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}
  ConsoleFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ProjectRootDirectory: ., ContextPath: .}
    Properties:
      CodeUri: Makefile/run-sam-build-first
      Role: !GetAtt ConsoleRole.Arn
      VpcConfig: !If [ReachesIssuerInVpc, {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}, !Ref "AWS::NoValue"]
      Environment:
        Variables:
          SM_CONSOLE_URL: !Sub ${ConsoleApi.ApiEndpoint}/console/
          SM_CONSOLE_CLIENT_ID: !If [OwnPool, !Ref ConsoleClient, !Ref ConsoleClientId]
          SM_CONSOLE_CLIENT_SECRET: !If [OwnPool, "", !Ref ConsoleClientSecret]
          SM_CONSOLE_SCOPES: !Ref ConsoleScopes
          SM_CONSOLE_AUDIENCE: !Ref ConsoleAudience
          SM_CONSOLE_KEY: !If [ConsoleHasAClient, !Sub "{{resolve:secretsmanager:${ConsoleKey}}}", ""]
          # The gateway's own address works before a custom domain's DNS record does.
          SM_API_URL: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
          SM_PUBLIC_API_URL: !If [HasDomain, !Sub "https://${DomainName}", ""]

  FunctionLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}
  AccessLogs:
    Type: AWS::Logs::LogGroup
    # Under any other prefix, each stack would use up room in the Region's one policy for log delivery.
    Properties: {LogGroupName: !Sub "/aws/vendedlogs/${AWS::StackName}/access", RetentionInDays: !Ref LogRetentionDays}

  # Permissions. A transaction needs the permission of each action in it.

  Report:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: ["logs:CreateLogStream", "logs:PutLogEvents"], Resource: !GetAtt FunctionLogs.Arn}
          - {Effect: Allow, Action: ["xray:PutTraceSegments", "xray:PutTelemetryRecords"], Resource: "*"}
  GetItems:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: ["dynamodb:BatchGetItem"],
             Resource: !If [OwnTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTable}"]}
  QueryItems:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: ["dynamodb:Query"],
             Resource: !If [OwnTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTable}"]}
  WriteItems:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: ["dynamodb:PutItem", "dynamodb:UpdateItem", "dynamodb:DeleteItem"],
             Resource: !If [OwnTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTable}"]}
  CheckItems:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: ["dynamodb:ConditionCheckItem"],
             Resource: !If [OwnTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTable}"]}
  FileEvents:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: ["dynamodb:BatchWriteItem"],
             Resource: !If [OwnTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTable}"]}
  SendEvents:
    Type: AWS::IAM::ManagedPolicy
    Condition: HasBus
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          # This is not narrowed to the bus, because the emulator takes the name in this call for a rule's.
          - {Effect: Allow, Action: ["events:DescribeEventBus"], Resource: !Sub "arn:${AWS::Partition}:events:${AWS::Region}:${AWS::AccountId}:*"}
          - {Effect: Allow, Action: ["events:PutEvents"],
             # Written twice, a name and an ARN both have the name behind their first slash.
             Resource: !Sub ["arn:${AWS::Partition}:events:${AWS::Region}:${AWS::AccountId}:event-bus/${Name}",
               {Name: !Select [1, !Split ["/", !Sub "${EventBus}/${EventBus}"]]}]}
  WriteProbes:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: ["dynamodb:PutItem"], Condition: {"ForAllValues:StringEquals": {"dynamodb:LeadingKeys": [probe]}},
             Resource: !If [OwnTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTable}"]}
  UnwrapKeys:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: ["kms:Decrypt"], Resource: !If [OwnKey, !GetAtt Key.Arn, !Ref ExistingKeyArn]}
  WrapKeys:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: ["kms:Encrypt"], Resource: !If [OwnKey, !GetAtt Key.Arn, !Ref ExistingKeyArn]}
  StartOperations:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: ["states:StartExecution"], Resource: !Sub "arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:stateMachine:${AWS::StackName}-operations"}

  PlatformsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref CheckItems, !Ref UnwrapKeys, !Ref WrapKeys, !Ref StartOperations,
        !If [ReachesIssuerInVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  BrokersRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref CheckItems, !Ref UnwrapKeys, !Ref WrapKeys, !Ref StartOperations,
        !If [InVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  CatalogRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref UnwrapKeys,
        !If [ReachesIssuerInVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  VisibilitiesRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref CheckItems, !Ref UnwrapKeys,
        !If [ReachesIssuerInVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  InstancesRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref CheckItems, !Ref UnwrapKeys, !Ref StartOperations,
        !If [InVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  BindingsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref CheckItems, !Ref UnwrapKeys, !Ref StartOperations,
        !If [InVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  OperationsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref CheckItems, !Ref FileEvents, !Ref UnwrapKeys, !Ref WrapKeys, !Ref StartOperations,
        !If [InVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  EventsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref FileEvents, !Ref UnwrapKeys, !Ref WrapKeys,
        !If [ReachesIssuerInVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  TenantsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref UnwrapKeys, !Ref WrapKeys,
        !If [ReachesIssuerInVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  OsbRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref CheckItems, !Ref UnwrapKeys, !Ref StartOperations,
        !If [InVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  InfoRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteProbes]
  ConsoleRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report,
        !If [ReachesIssuerInVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  WorkerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref CheckItems, !Ref UnwrapKeys, !Ref StartOperations,
        !If [InVpc, !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaVPCAccessExecutionRole", !Ref "AWS::NoValue"]]
  SweeperRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: lambda.amazonaws.com}}]}
      ManagedPolicyArns: [!Ref Report, !Ref GetItems, !Ref QueryItems, !Ref WriteItems, !Ref CheckItems, !Ref FileEvents, !Ref StartOperations,
        !If [HasBus, !Ref SendEvents, !Ref "AWS::NoValue"]]

  # The token issuer, unless IssuerUrl names another

  UserPool:
    Type: AWS::Cognito::UserPool
    Condition: OwnPool
    # It holds the people and the tenants' clients, so it outlives the stack with all that issues their tokens.
    # Retaining also keeps the protection from failing a stack's deletion or rollback.
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      # Nobody can sign themselves up.
      AdminCreateUserConfig: {AllowAdminCreateUserOnly: true}
      AccountRecoverySetting: {RecoveryMechanisms: [{Name: verified_email, Priority: 1}]}
      AutoVerifiedAttributes: [email]
      # This is the form that SM_ISSUER_URL has. Changing it would end every token that has been issued.
      IssuerConfiguration: {Type: ORIGINAL}
      DeletionProtection: !If [Protected, ACTIVE, INACTIVE]
  UserPoolDomain:
    Type: AWS::Cognito::UserPoolDomain
    Condition: OwnPool
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      UserPoolId: !Ref UserPool
      # The stack's GUID, because the prefix must be unique in the Region.
      Domain: !Join ["-", [sm, !Select [2, !Split ["/", !Ref "AWS::StackId"]]]]
      ManagedLoginVersion: !If [HasManagedLogin, 2, 1]
  Scopes:
    Type: AWS::Cognito::UserPoolResourceServer
    Condition: OwnPool
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      UserPoolId: !Ref UserPool
      Identifier: sm
      Name: Service Manager
      Scopes:
        - {ScopeName: admin, ScopeDescription: Do everything}
        - {ScopeName: read, ScopeDescription: Read everything but credentials and parameters}
        - {ScopeName: tenant, ScopeDescription: Manage its own instances and bindings}
  AdminClient:
    Type: AWS::Cognito::UserPoolClient
    Condition: OwnPool
    DependsOn: Scopes
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      UserPoolId: !Ref UserPool
      GenerateSecret: true
      AllowedOAuthFlowsUserPoolClient: true
      AllowedOAuthFlows: [client_credentials]
      AllowedOAuthScopes: [sm/admin]
  SignInClient:
    Type: AWS::Cognito::UserPoolClient
    Condition: OwnPool
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      UserPoolId: !Ref UserPool
      AllowedOAuthFlowsUserPoolClient: true
      AllowedOAuthFlows: [code]
      # A client's scopes go to everyone who signs in, so it has none of ours. People's rights come from groups.
      AllowedOAuthScopes: [openid, email]
      SupportedIdentityProviders: [COGNITO]
      CallbackURLs: [!Ref SignInCallbackUrl]
      LogoutURLs: [!Ref SignInCallbackUrl]
      ExplicitAuthFlows: !If [HasManagedLogin, [ALLOW_USER_AUTH, ALLOW_USER_SRP_AUTH, ALLOW_REFRESH_TOKEN_AUTH], [ALLOW_USER_SRP_AUTH, ALLOW_REFRESH_TOKEN_AUTH]]
      PreventUserExistenceErrors: ENABLED
  ConsoleClient:
    Type: AWS::Cognito::UserPoolClient
    Condition: OwnPool
    Properties:
      UserPoolId: !Ref UserPool
      AllowedOAuthFlowsUserPoolClient: true
      AllowedOAuthFlows: [code]
      AllowedOAuthScopes: [openid, email]
      SupportedIdentityProviders: [COGNITO]
      CallbackURLs: [!Sub "${ConsoleApi.ApiEndpoint}/console/callback"]
      LogoutURLs: [!Sub "${ConsoleApi.ApiEndpoint}/console/signed-out"]
      ExplicitAuthFlows: !If [HasManagedLogin, [ALLOW_USER_AUTH, ALLOW_USER_SRP_AUTH, ALLOW_REFRESH_TOKEN_AUTH], [ALLOW_USER_SRP_AUTH, ALLOW_REFRESH_TOKEN_AUTH]]
      PreventUserExistenceErrors: ENABLED
      # A session of the console ends after 12 hours, so no refresh token needs to last longer.
      RefreshTokenValidity: 12
      # Signing out revokes the refresh token. An access token cannot be taken back, so it is short.
      EnableTokenRevocation: true
      AccessTokenValidity: 5
      IdTokenValidity: 5
      TokenValidityUnits: {RefreshToken: hours, AccessToken: minutes, IdToken: minutes}
  # Managed login shows no pages for a client that has no style.
  SignInStyle:
    Type: AWS::Cognito::ManagedLoginBranding
    Condition: HasManagedLogin
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties: {UserPoolId: !Ref UserPool, ClientId: !Ref SignInClient, UseCognitoProvidedValues: true}
  ConsoleStyle:
    Type: AWS::Cognito::ManagedLoginBranding
    Condition: HasManagedLogin
    Properties: {UserPoolId: !Ref UserPool, ClientId: !Ref ConsoleClient, UseCognitoProvidedValues: true}
  AdminGroup:
    Type: AWS::Cognito::UserPoolGroup
    Condition: OwnPool
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties: {UserPoolId: !Ref UserPool, GroupName: sm/admin, Description: Do everything}
  ReaderGroup:
    Type: AWS::Cognito::UserPoolGroup
    Condition: OwnPool
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties: {UserPoolId: !Ref UserPool, GroupName: sm/read, Description: Read everything but credentials and parameters}
  FirstAdmin:
    Type: AWS::Cognito::UserPoolUser
    Condition: InvitesAdmin
    Properties:
      UserPoolId: !Ref UserPool
      Username: !Ref AdminEmail
      DesiredDeliveryMediums: [EMAIL]
      UserAttributes: [{Name: email, Value: !Ref AdminEmail}, {Name: email_verified, Value: "true"}]
  FirstAdminInGroup:
    Type: AWS::Cognito::UserPoolUserToGroupAttachment
    Condition: InvitesAdmin
    Properties: {UserPoolId: !Ref UserPool, Username: !Ref FirstAdmin, GroupName: !Ref AdminGroup}

  # Monitoring. docs/monitoring.md says what to do about each alarm.

  AlarmTopic:
    Type: AWS::SNS::Topic
    Condition: Monitored
  AlarmMail:
    Type: AWS::SNS::Subscription
    Condition: MailsAlarms
    Properties: {TopicArn: !Ref AlarmTopic, Protocol: email, Endpoint: !Ref AlarmEmail}
  OperationsFailingAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: Monitored
    Properties: {AlarmDescription: "Many operations are failing.", AlarmActions: [!Ref AlarmTopic],
      Namespace: !Sub "ServiceManager/${AWS::StackName}", MetricName: OperationsFailed, Statistic: Sum, Period: 900, EvaluationPeriods: 1,
      ComparisonOperator: GreaterThanOrEqualToThreshold, Threshold: 10, TreatMissingData: notBreaching}
  BrokersFailingAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: Monitored
    Properties: {AlarmDescription: "Broker calls keep ending in 5xx or no answer.", AlarmActions: [!Ref AlarmTopic],
      Namespace: !Sub "ServiceManager/${AWS::StackName}", MetricName: BrokerErrors, Statistic: Sum, Period: 300, EvaluationPeriods: 3,
      ComparisonOperator: GreaterThanOrEqualToThreshold, Threshold: 5, TreatMissingData: notBreaching}
  OrphansOpenAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: Monitored
    Properties: {AlarmDescription: "There have been orphans for an hour.", AlarmActions: [!Ref AlarmTopic],
      Namespace: !Sub "ServiceManager/${AWS::StackName}", MetricName: OpenOrphans, Statistic: Minimum, Period: 3600, EvaluationPeriods: 1,
      ComparisonOperator: GreaterThanOrEqualToThreshold, Threshold: 1, TreatMissingData: notBreaching}
  OperationsOverdueAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: Monitored
    Properties: {AlarmDescription: "An operation is ten minutes overdue, or the sweeper is not running.", AlarmActions: [!Ref AlarmTopic],
      Namespace: !Sub "ServiceManager/${AWS::StackName}", MetricName: OldestOverdue, Statistic: Maximum, Period: 300, EvaluationPeriods: 3,
      ComparisonOperator: GreaterThanOrEqualToThreshold, Threshold: 600, TreatMissingData: breaching}
  LongWaitAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: Monitored
    Properties: {AlarmDescription: "An operation has waited 15 minutes for its turn at a broker.", AlarmActions: [!Ref AlarmTopic],
      Namespace: !Sub "ServiceManager/${AWS::StackName}", MetricName: LongestWait, Statistic: Maximum, Period: 300, EvaluationPeriods: 1,
      ComparisonOperator: GreaterThanOrEqualToThreshold, Threshold: 900, TreatMissingData: notBreaching}
  BindingsDueAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: Monitored
    Properties: {AlarmDescription: "A binding is past its renew_before or expires_at.", AlarmActions: [!Ref AlarmTopic],
      Namespace: !Sub "ServiceManager/${AWS::StackName}", MetricName: BindingsDue, Statistic: Maximum, Period: 3600, EvaluationPeriods: 1,
      ComparisonOperator: GreaterThanOrEqualToThreshold, Threshold: 1, TreatMissingData: notBreaching}
  ForwardsFailingAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: MonitorsBus
    Properties: {AlarmDescription: "Events keep failing to reach the bus.", AlarmActions: [!Ref AlarmTopic],
      Namespace: !Sub "ServiceManager/${AWS::StackName}", MetricName: ForwardsFailed, Statistic: Sum, Period: 300, EvaluationPeriods: 3,
      ComparisonOperator: GreaterThanOrEqualToThreshold, Threshold: 1, TreatMissingData: notBreaching}
  ApiFailingAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: Monitored
    Properties: {AlarmDescription: "The API keeps answering 5xx.", AlarmActions: [!Ref AlarmTopic],
      Namespace: AWS/ApiGateway, MetricName: 5xx, Dimensions: [{Name: ApiId, Value: !Ref Api}], Statistic: Sum, Period: 300, EvaluationPeriods: 2,
      ComparisonOperator: GreaterThanOrEqualToThreshold, Threshold: 10, TreatMissingData: notBreaching}
  WorkerThrottledAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: Monitored
    Properties: {AlarmDescription: "Lambda keeps refusing to run the worker.", AlarmActions: [!Ref AlarmTopic],
      Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref WorkerFunction}], Statistic: Sum, Period: 300, EvaluationPeriods: 2,
      ComparisonOperator: GreaterThanOrEqualToThreshold, Threshold: 1, TreatMissingData: notBreaching}
  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Condition: Monitored
    Properties:
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Operations", "region": "${AWS::Region}", "stat": "Sum",
            "metrics": [["ServiceManager/${AWS::StackName}", "OperationsSucceeded"], ["ServiceManager/${AWS::StackName}", "OperationsFailed"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Broker latency, p99", "region": "${AWS::Region}", "stat": "p99",
            "metrics": [["ServiceManager/${AWS::StackName}", "BrokerLatency"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Broker errors", "region": "${AWS::Region}", "stat": "Sum",
            "metrics": [["ServiceManager/${AWS::StackName}", "BrokerErrors"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Orphans and due bindings", "region": "${AWS::Region}", "stat": "Maximum",
            "metrics": [["ServiceManager/${AWS::StackName}", "OpenOrphans"], ["ServiceManager/${AWS::StackName}", "BindingsDue"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Oldest overdue operation, and longest wait for a broker", "region": "${AWS::Region}", "stat": "Maximum",
            "metrics": [["ServiceManager/${AWS::StackName}", "OldestOverdue"], ["ServiceManager/${AWS::StackName}", "LongestWait"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {"title": "Requests", "region": "${AWS::Region}", "stat": "Sum",
            "metrics": [["AWS/ApiGateway", "Count", "ApiId", "${Api}"], ["AWS/ApiGateway", "4xx", "ApiId", "${Api}"], ["AWS/ApiGateway", "5xx", "ApiId", "${Api}"]]}}
        ]}

Outputs:
  ConsoleUrl:
    Description: Open this in a browser, and sign in.
    Value: !Sub ${ConsoleApi.ApiEndpoint}/console/
  ApiUrl:
    Value: !If [HasDomain, !Sub "https://${DomainName}", !Sub "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}"]
  GatewayUrl:
    Description: The API at API Gateway's own address, which works before a custom domain's DNS record does.
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
  DomainTarget:
    Condition: HasDomain
    Description: Point the domain's DNS record here.
    Value: !GetAtt Domain.RegionalDomainName
  Issuer:
    Value: !If [OwnPool, !Sub "https://cognito-idp.${AWS::Region}.${AWS::URLSuffix}/${UserPool}", !Ref IssuerUrl]
  TokenEndpoint:
    Condition: OwnPool
    Value: !Sub https://${UserPoolDomain}.auth.${AWS::Region}.amazoncognito.com/oauth2/token
  UserPoolId:
    Condition: OwnPool
    Value: !Ref UserPool
  ClientId:
    Condition: OwnPool
    Value: !Ref AdminClient
  SignInClientId:
    Condition: OwnPool
    Value: !Ref SignInClient
  SignInUrl:
    Condition: OwnPool
    Description: The sign-in page for the people in the pool.
    Value: !Sub https://${UserPoolDomain}.auth.${AWS::Region}.amazoncognito.com/oauth2/authorize?response_type=code&client_id=${SignInClient}&redirect_uri=${SignInCallbackUrl}
  TableName:
    Value: !If [OwnTable, !Ref Table, !Ref ExistingTable]
  KeyArn:
    Value: !If [OwnKey, !GetAtt Key.Arn, !Ref ExistingKeyArn]
  DataFormat:
    Description: The version of the stored format that the functions write. make deploy does not roll back across two.
    Value: "3"
  StateMachineArn:
    Value: !Ref StateMachine
  LogGroup:
    Value: !Ref FunctionLogs
  AccessLogGroup:
    Value: !Ref AccessLogs
  AlarmTopicArn:
    Condition: Monitored
    Value: !Ref AlarmTopic
