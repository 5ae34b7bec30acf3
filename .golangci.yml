version: "2"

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
        imports-point-one-way:
          files: ["**/shared/**", "!$test"]
          deny: [{pkg: servicemanager/functions}, {pkg: servicemanager/infra}, {pkg: servicemanager/e2e}]
        no-function-imports-another:
          files: ["**/functions/*/*.go", "!**/functions/console/*.go"]
          deny: [{pkg: servicemanager/functions}, {pkg: servicemanager/infra}, {pkg: servicemanager/shared/cloud}]
        the-console-is-only-a-client:
          files: ["**/functions/console/*.go", "**/functions/console/internal/**"]
          list-mode: lax
          deny: [{pkg: servicemanager}]
          allow:
            - servicemanager/functions/console
            - servicemanager/shared/cleartext
            - servicemanager/shared/model
            - servicemanager/shared/osb
            - servicemanager/shared/schema
            - servicemanager/shared/settings
            - servicemanager/shared/telemetry
        only-the-adapters-know-aws:
          files: ["**/shared/**", "**/functions/**", "!**/shared/cloud/*", "!**/shared/table/dynamo/*", "!**/shared/vault/kms/*"]
          deny: [{pkg: github.com/aws}]
        only-the-local-runtime-knows-bbolt:
          files: ["**/shared/**", "**/functions/**", "!**/shared/table/bolt/*"]
          deny: [{pkg: go.etcd.io/bbolt}, {pkg: servicemanager/shared/table/bolt}]
        # The engine's rooms, from the bottom up, as in docs/architecture.md. Each rule lists the rooms that
        # its own may import. A room that no rule names may import none.
        rooms-at-the-bottom:
          files:
            - "**/shared/lifecycle/internal/**"
            - "!**/internal/brokercall/*"
            - "!**/internal/resource/*"
            - "!**/internal/tracking/*"
            - "!**/internal/catalog/*"
            - "!**/internal/platform/*"
            - "!**/internal/provision/*"
            - "!**/internal/tenant/*"
            - "!**/internal/send/*"
            - "!**/internal/removal/*"
            - "!**/internal/relay/*"
            - "!**/internal/proxy/*"
            - "!**/internal/importing/*"
          deny: [{pkg: servicemanager/shared/lifecycle}]
        rooms-above-operation:
          files: ["**/internal/brokercall/*", "**/internal/resource/*"]
          list-mode: lax
          deny: [{pkg: servicemanager/shared/lifecycle}]
          allow:
            - servicemanager/shared/lifecycle/internal/lookup
            - servicemanager/shared/lifecycle/internal/secret
            - servicemanager/shared/lifecycle/internal/operation
        rooms-for-our-own-api:
          files: ["**/internal/catalog/*", "**/internal/platform/*", "**/internal/provision/*", "**/internal/tenant/*"]
          list-mode: lax
          deny: [{pkg: servicemanager/shared/lifecycle}]
          allow:
            - servicemanager/shared/lifecycle/internal/lookup
            - servicemanager/shared/lifecycle/internal/secret
            - servicemanager/shared/lifecycle/internal/operation
            - servicemanager/shared/lifecycle/internal/brokercall
            - servicemanager/shared/lifecycle/internal/resource
        room-importing:
          files: ["**/internal/importing/*"]
          list-mode: lax
          deny: [{pkg: servicemanager/shared/lifecycle}]
          allow:
            - servicemanager/shared/lifecycle/internal/secret
            - servicemanager/shared/lifecycle/internal/resource
            - servicemanager/shared/lifecycle/internal/catalog
        room-tracking:
          files: ["**/internal/tracking/*"]
          list-mode: lax
          deny: [{pkg: servicemanager/shared/lifecycle}]
          allow:
            - servicemanager/shared/lifecycle/internal/lookup
            - servicemanager/shared/lifecycle/internal/secret
            - servicemanager/shared/lifecycle/internal/operation
            - servicemanager/shared/lifecycle/internal/resource
        rooms-above-tracking:
          files: ["**/internal/removal/*", "**/internal/relay/*", "**/internal/send/*"]
          list-mode: lax
          deny: [{pkg: servicemanager/shared/lifecycle}]
          allow:
            - servicemanager/shared/lifecycle/internal/lookup
            - servicemanager/shared/lifecycle/internal/secret
            - servicemanager/shared/lifecycle/internal/operation
            - servicemanager/shared/lifecycle/internal/brokercall
            - servicemanager/shared/lifecycle/internal/resource
            - servicemanager/shared/lifecycle/internal/tracking
        room-proxy:
          files: ["**/internal/proxy/*"]
          list-mode: lax
          deny: [{pkg: servicemanager/shared/lifecycle}]
          allow:
            - servicemanager/shared/lifecycle/internal/lookup
            - servicemanager/shared/lifecycle/internal/secret
            - servicemanager/shared/lifecycle/internal/operation
            - servicemanager/shared/lifecycle/internal/brokercall
            - servicemanager/shared/lifecycle/internal/resource
            - servicemanager/shared/lifecycle/internal/tracking
            - servicemanager/shared/lifecycle/internal/removal
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^model\.(Provisioned|Instance|Binding|Work)\.(Relayed|LandsBy|SentTwice|OutlivedDelete)$
          msg: Use the states and transitions of package tracking.
        - pattern: ^osb\.Answer\.(Result|IsObject|Fault|Verdict|PollVerdict)$
          msg: This parses the answer again. Pass on the osb.ParsedAnswer.
  exclusions:
    rules:
      - path: _test\.go
        linters: [godot, lll]
      - path: shared/lifecycle/internal/tracking/
        linters: [forbidigo]
        text: package tracking
      - path: shared/osb/answer_deprecated_test\.go
        linters: [forbidigo]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
