GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
GOVULNCHECK   := golang.org/x/vuln/cmd/govulncheck@v1.10.0
RIE           := github.com/aws/aws-lambda-runtime-interface-emulator/cmd/aws-lambda-rie@v0.0.0-20261030222936-bef5c4ba774d
NODE_TOOLS    := asl-validator@4.0.0 aws-cdk@2.1149.0
AXE           := axe-core@4.14.1
DOTENV        := python-dotenv==1.2.5
KEYCLOAK      := 26.7.3

TOOLS         ?= $(CURDIR)/.tools
LAMBDA_GOARCH ?= arm64
HOST_GOARCH   := $(shell go env GOHOSTARCH)
FUNCTIONS     := $(notdir $(wildcard functions/*))
VERSION       := $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
STAMP          = -X servicemanager/shared/version.stamped=$(VERSION)
# Without a build ID, a binary that has not changed is the same file, and is not deployed again.
RELEASE        = go build -trimpath -buildvcs=false -tags lambda.norpc -ldflags '-s -w -buildid= $(STAMP)'
BOOTSTRAP      = CGO_ENABLED=0 GOOS=linux $(RELEASE)

# A build tag adds tests to those that have none, so make test-slow picks its own by their names.
SLOW_TESTS = $(shell sed -n 's/^func \(Test[A-Za-z0-9]*\).*/\1/p' $$(grep -l '^//go:build slow' e2e/*.go) | paste -sd'|' -)

.DEFAULT_GOAL := help
.PHONY: help run build bootstraps commands install deploy dist test test-race test-slow test-readers test-browser test-issuer test-aws soak safeguards lint vuln synth smoke bench bench-lambda emulator

help: ## List the targets
	@awk -F':.*## ' '/^[a-z-]+:.*## / { printf "  make %-13s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

run: ## Start the local runtime with a demo broker; ARGS adds flags
	@go build -ldflags '$(STAMP)' -o bin/smlocal ./cmd/smlocal
	@exec bin/smlocal -demo $(ARGS)

build: bootstraps ## Build smlocal and every function's bootstrap into bin/
	go build -ldflags '$(STAMP)' -o bin/smlocal ./cmd/smlocal

bootstraps:
	for f in $(FUNCTIONS); do GOARCH=$(LAMBDA_GOARCH) $(BOOTSTRAP) -o bin/$(LAMBDA_GOARCH)/$$f/bootstrap ./functions/$$f/lambda || exit 1; done

# make dist asks for these, once for each system.
commands:
	CGO_ENABLED=0 $(RELEASE) -o "$(COMMANDS_DIR)/smlocal$$(go env GOEXE)" ./cmd/smlocal
	CGO_ENABLED=0 $(RELEASE) -o "$(COMMANDS_DIR)/smsmoke$$(go env GOEXE)" ./cmd/smsmoke
	CGO_ENABLED=0 $(RELEASE) -o "$(COMMANDS_DIR)/smimport$$(go env GOEXE)" ./cmd/smimport
	CGO_ENABLED=0 $(RELEASE) -o "$(COMMANDS_DIR)/smrelay$$(go env GOEXE)" ./cmd/smrelay

# sam build asks for build-PlatformsFunction and so on. It cannot know which Architecture a later
# sam deploy will set, so each function gets a binary for both, and a script that starts the right one.
build-%Function: SOURCE = ./functions/$(shell echo $* | tr A-Z a-z)/lambda
build-%Function:
	GOARCH=arm64 $(BOOTSTRAP) -o "$(ARTIFACTS_DIR)/bootstrap.aarch64" $(SOURCE)
	GOARCH=amd64 $(BOOTSTRAP) -o "$(ARTIFACTS_DIR)/bootstrap.x86_64" $(SOURCE)
	printf '#!/bin/sh\nexec "$$0.$$(uname -m)"\n' > "$(ARTIFACTS_DIR)/bootstrap"
	chmod 755 "$(ARTIFACTS_DIR)/bootstrap"

deploy: ## Build for the stack's architecture, deploy, and run the smoke check; ARGS are for sam deploy
	go run ./infra/deploy -version '$(VERSION)' -smoke-url '$(value SMOKE_URL)' -- $(ARGS)

dist: ## Write the archives of a release to dist/; ARGS=-help lists the options
	go run ./infra/dist -version '$(VERSION)' $(ARGS)

install: ## Install smlocal, smimport and smrelay into GOBIN
	go install -ldflags '$(STAMP)' ./cmd/smlocal ./cmd/smimport ./cmd/smrelay

# Go's cache of results is off, because it would keep one lucky pass of a test that sometimes fails.
test: ## Run the tests that need only Go and take about two minutes
	go test -count=1 -timeout 20m $(TESTFLAGS) ./...

test-race: ## Run them with the race detector, which needs a C compiler on Linux
	go test -count=1 -timeout 20m -race $(TESTFLAGS) ./...

test-slow: ## Run the tests of memory, of the release's archive and of a generated client
	go test -count=1 -timeout 20m -tags slow -run '^($(SLOW_TESTS))$$' $(TESTFLAGS) ./e2e

test-readers: $(TOOLS)/dotenv/$(subst =,-,$(DOTENV)) ## Read the files of credentials with real programs; needs Python and Node
	SM_TEST_PYTHON=$(TOOLS)/dotenv/bin/python go test -count=1 -tags readers $(TESTFLAGS) ./shared/credentials

test-browser: $(TOOLS)/axe/$(AXE) ## Drive the console in headless Chromium; needs Chromium and Node
	SM_TEST_AXE=$(TOOLS)/axe/node_modules/axe-core/axe.min.js go test -count=1 -tags browser $(TESTFLAGS) ./e2e/browser

test-issuer: $(TOOLS)/keycloak-$(KEYCLOAK)/ok ## Sign in to the console at a real Keycloak; needs Chromium, Java and Maven
	SM_TEST_KEYCLOAK=$(<D) go test -count=1 -tags browser,issuer -run Keycloak $(TESTFLAGS) ./e2e/browser

test-aws: $(TOOLS)/sam/ok $(TOOLS)/ministack/ok $(TOOLS)/aws-lambda-rie $(TOOLS)/node/ok ## Deploy to an emulator on loopback and test there; needs Python and Node
	$(MAKE) bootstraps LAMBDA_GOARCH=$(HOST_GOARCH)
	cd infra/cdk && SM_TEST_TOOLS=$(TOOLS) go test -count=1 -timeout 30m $(TESTFLAGS) .
	SM_TEST_TOOLS=$(TOOLS) go test -count=1 -timeout 30m -tags aws,slow $(TESTFLAGS) ./e2e

soak: ## Simulate 200,000 histories of faults
	SM_HISTORIES=200000 go test -count=1 -timeout 0 -v -run TestHistories ./e2e/simulation

safeguards: ## Show that a history or a story fails when each safeguard is taken out
	SM_SAFEGUARDS=1 go test -count=1 -p 1 -timeout 0 -v -run 'TestEach.*IsNeeded' ./e2e/simulation ./e2e/inprocess

# The program in CLIENT compiles only beside a generated client, and ./... leaves testdata out.
lint: CLIENT = ./e2e/testdata/client
lint: $(TOOLS)/golangci-lint ## Check formatting, go vet and golangci-lint
	go tool oapi-codegen -generate types,client -package client -o $(CLIENT)/generated_test.go functions/info/openapi.yaml
	@unformatted=$$(gofmt -l cmd e2e functions infra shared); test -z "$$unformatted" || { echo "gofmt would change: $$unformatted"; exit 1; }
	go vet ./... $(CLIENT)
	go vet -tags aws,browser,issuer,readers,slow ./e2e/... ./shared/credentials
	$(TOOLS)/golangci-lint run ./... $(CLIENT)
	cd infra/cdk && go vet ./... && $(TOOLS)/golangci-lint run ./...

vuln: ## Look for known vulnerabilities; needs vuln.go.dev
	go run $(GOVULNCHECK) ./...
	cd infra/cdk && go run $(GOVULNCHECK) ./...

synth: bootstraps ## Write the CDK staging stacks to infra/cdk/cdk.out; needs Node
	cd infra/cdk && go run .

smoke: ## Check a deployed stack: make smoke URL=... [CONSOLE=...] with TOKEN in the environment
	@go run ./cmd/smsmoke -console '$(value CONSOLE)' '$(value URL)'

bench: ## Measure latency and throughput; ARGS=-help lists the options
	@go build -ldflags '$(STAMP)' -o bin/smlocal ./cmd/smlocal
	go run ./e2e/bench -smlocal bin/smlocal $(ARGS)

bench-lambda: $(TOOLS)/aws-lambda-rie ## Measure each function's start-up against a bare bootstrap
	$(MAKE) bootstraps LAMBDA_GOARCH=$(HOST_GOARCH)
	GOARCH=$(HOST_GOARCH) $(BOOTSTRAP) -o bin/$(HOST_GOARCH)/bare/bootstrap ./e2e/bench/bare
	SM_TEST_TOOLS=$(TOOLS) go test -run NONE -bench StartUp -benchtime 25x ./e2e/bench

emulator: $(TOOLS)/sam/ok $(TOOLS)/ministack/ok ## Keep a stack running on the emulator, for sam local invoke
	SM_TEST_TOOLS=$(TOOLS) go run ./e2e/emulator/serve

# The SAM CLI and MiniStack pin different versions of their libraries, so each has its own environment.
$(TOOLS)/%/ok: e2e/emulator/%.txt
	cmp -s $< $@ || { python3 -m venv --clear $(@D) && $(@D)/bin/pip install --quiet --disable-pip-version-check -r $<; }
	cp $< $@

$(TOOLS)/node/ok:
	npm install --silent --prefix $(@D) $(NODE_TOOLS)
	touch $@

$(TOOLS)/axe/$(AXE):
	npm install --silent --prefix $(@D) $(AXE)
	touch $@

$(TOOLS)/dotenv/$(subst =,-,$(DOTENV)):
	python3 -m venv --clear $(@D) && $(@D)/bin/pip install --quiet --disable-pip-version-check $(DOTENV)
	touch $@

$(TOOLS)/keycloak-$(KEYCLOAK)/ok:
	mkdir -p $(TOOLS)
	cd $(TOOLS) && mvn -q -B org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy -DoutputDirectory=. \
		-Dartifact=org.keycloak:keycloak-quarkus-dist:$(KEYCLOAK):tar.gz
	cd $(TOOLS) && tar -xzf keycloak-quarkus-dist-$(KEYCLOAK).tar.gz && rm keycloak-quarkus-dist-$(KEYCLOAK).tar.gz
	touch $@

$(TOOLS)/golangci-lint:
	GOBIN=$(TOOLS) go install $(GOLANGCI_LINT)

$(TOOLS)/aws-lambda-rie:
	GOBIN=$(TOOLS) go install $(RIE)
