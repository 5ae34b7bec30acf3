version: "2"

run:
  build-tags: [aws, browser, issuer, readers, slow]

linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - forbidigo
    - gocritic
    - gocyclo
    - godot
    - lll
    - misspell
    - nilnesserr
    - revive
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    errcheck:
      # Closing what was only read, and removing scratch files, can lose nothing.
      exclude-functions: [(io.Closer).Close, (io.ReadCloser).Close, (*os.File).Close, os.RemoveAll]
    godot:
      scope: all
    lll:
      line-length: 120
      tab-width: 4
    gocyclo:
      min-complexity: 30
    depguard:
      rules:
        model-imports-no-technology:
          files: ["**/shared/model/*"]
          allow: [$gostd]
        # The top folders, from the bottom up, as in docs/architecture.md. Tests may import from any of them.
        shared-imports-no-other-folder:
          files: ["**/shared/**", "!$test"]
          list-mode: lax
          deny: [{pkg: servicemanager}]
          allow: [servicemanager/shared]
        functions-import-only-shared:
          files: ["**/functions/**", "!$test"]
          list-mode: lax
          deny: [{pkg: servicemanager}]
          allow: [servicemanager/shared, servicemanager/functions]
        commands-import-neither-infra-nor-e2e:
          files: ["**/cmd/**", "!$test"]
          list-mode: lax
          deny: [{pkg: servicemanager}]
          allow: [servicemanager/shared, servicemanager/functions, servicemanager/cmd]
        infra-imports-only-shared:
          files: ["**/infra/**", "!$test"]
          list-mode: lax
          deny: [{pkg: servicemanager}]
          allow: [servicemanager/shared, servicemanager/infra]
        no-function-imports-another:
          files: ["**/functions/*/*.go", "!**/functions/console/*.go"]
          list-mode: lax
          deny: [{pkg: servicemanager/functions}, {pkg: servicemanager/shared/cloud}]
          allow: [servicemanager/functions/tenants/tokencache]
        the-console-is-only-a-client:
          files: ["**/functions/console/*.go", "**/functions/console/internal/**"]
          list-mode: lax
          deny: [{pkg: servicemanager}]
          allow:
            - servicemanager/functions/console
            - servicemanager/shared/api
            - servicemanager/shared/cleartext
            - servicemanager/shared/client
            - servicemanager/shared/credentials
            - servicemanager/shared/memo
            - servicemanager/shared/model
            - servicemanager/shared/osb
            - servicemanager/shared/schema
            - servicemanager/shared/settings
            - servicemanager/shared/sleep
            - servicemanager/shared/telemetry
        admin-and-services-stay-apart:
          files: ["**/functions/console/internal/**"]
          deny:
            - {pkg: servicemanager/functions/console/internal/admin}
            - {pkg: servicemanager/functions/console/internal/services}
        the-client-knows-only-the-api:
          files: ["**/shared/api/*", "**/shared/client/*"]
          list-mode: lax
          deny: [{pkg: servicemanager}]
          allow:
            - servicemanager/shared/api
            - servicemanager/shared/model
            - servicemanager/shared/osb
            - servicemanager/shared/sleep
        only-the-adapters-know-aws:
          files: ["**/shared/**", "**/functions/**", "!**/shared/cloud/**", "!**/shared/table/dynamo/*", "!**/shared/vault/kms/*"]
          deny: [{pkg: github.com/aws}]
        only-the-local-runtime-knows-bbolt:
          files: ["**/shared/**", "**/functions/**", "!**/shared/table/bolt/*"]
          deny: [{pkg: go.etcd.io/bbolt}, {pkg: servicemanager/shared/table/bolt}]
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^model\.(Provisioned|Instance|Binding|Work)\.(Delegated|LandsBy|SentTwice|OutlivedDelete)$
          msg: Use the states and transitions of package tracking.
  exclusions:
    rules:
      - path: _test\.go
        linters: [godot, lll]
      - path: shared/lifecycle/internal/tracking/
        linters: [forbidigo]
        text: package tracking

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
