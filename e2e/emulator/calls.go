package emulator

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
)

// send makes a call to an AWS API by hand, because the few calls made here are not worth five more SDK modules.
func (e *Emulator) send(method, service, path string, header http.Header, body []byte) ([]byte, error) {
	request, err := http.NewRequest(method, e.URL+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header
	root := aws.Credentials{
		AccessKeyID:     e.Getenv("AWS_ACCESS_KEY_ID"),
		SecretAccessKey: e.Getenv("AWS_SECRET_ACCESS_KEY"),
	}
	hash := fmt.Sprintf("%x", sha256.Sum256(body))
	err = v4.NewSigner().SignHTTP(request.Context(), root, request, hash, service, Region, time.Now())
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusMultipleChoices {
		return nil, fmt.Errorf("%s %s %s: %s: %s", service, path, header.Get("X-Amz-Target"), response.Status, answer)
	}
	return answer, err
}

// Query calls an API that takes a form and answers in XML, such as CloudFormation's and IAM's.
func Query[Out any](e *Emulator, service, action string, form url.Values) (out Out, err error) {
	form.Set("Action", action)
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	answer, err := e.send(http.MethodPost, service, "/", header, []byte(form.Encode()))
	if err != nil {
		return out, err
	}
	return out, xml.Unmarshal(answer, &out)
}

// Call calls an API that speaks JSON. The action is named either by the path, or by the target with the
// path "/". A call without a body is a GET.
func Call[Out any](e *Emulator, service, path, target, body string) (out Out, err error) {
	header := http.Header{"Content-Type": {"application/json"}}
	if target != "" {
		header = http.Header{"Content-Type": {"application/x-amz-json-1.1"}, "X-Amz-Target": {target}}
	}
	method := http.MethodPost
	if body == "" {
		method = http.MethodGet
	}
	answer, err := e.send(method, service, path, header, []byte(body))
	if err != nil {
		return out, err
	}
	return out, json.Unmarshal(answer, &out)
}

// DeleteBucketPolicy removes the policy of an S3 bucket.
func (e *Emulator) DeleteBucketPolicy(bucket string) error {
	_, err := e.send(http.MethodDelete, "s3", "/"+bucket+"?policy", http.Header{}, nil)
	return err
}
