//go:build browser

// Package browser_test drives the console in headless Chromium. It runs when SM_TEST_AXE names axe-core's script.
package browser_test

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// tab is a browser of a test's own. It finds things by their words, as a person does.
type tab struct {
	t   *testing.T
	ctx context.Context
	// clicks counts what a person would have clicked.
	clicks *int
}

// audited holds the name of each template that a test has audited.
var audited sync.Map

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newTab(t *testing.T) tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WindowSize(1280, 800),
		chromedp.ExecPath(cmp.Or(os.Getenv("SM_TEST_CHROMIUM"), "chromium")), chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("hide-scrollbars", true),
		// Back must then load the page anew, as it does whenever a browser has dropped it.
		chromedp.Flag("disable-back-forward-cache", true),
		// The browser can reach nothing but loopback.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	allocator, stopBrowser := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	messages := chromedp.Console(ctx)
	var reading sync.WaitGroup
	reading.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			// The browser logs each breach of the content security policy.
			if message.IsException() || message.Source == "security" {
				t.Errorf("the browser says: %v", message)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		reading.Wait()
	})
	noError(t, chromedp.Do(ctx))
	return tab{t, ctx, new(int)}
}

func run[T any](b tab, what string, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatalf("%s: %v\n%s", what, err, b.text())
	}
	return result
}

// text is "" while a page is loading.
func (b tab) text() string {
	ctx, cancel := context.WithTimeout(b.ctx, 10*time.Second)
	defer cancel()
	text, _ := chromedp.Run(ctx, chromedp.Evaluate[string](`document.readyState == "complete" ? document.body.innerText : ""`))
	return text
}

func (b tab) open(url string) tab {
	b.t.Helper()
	run(b, "open "+url, chromedp.Navigate(url))
	return b
}

// another opens a further tab of the same browser.
func (b tab) another() tab {
	ctx, closeTab := chromedp.NewContext(b.ctx)
	b.t.Cleanup(closeTab)
	noError(b.t, chromedp.Do(ctx))
	return tab{b.t, ctx, new(int)}
}

// back presses the browser's Back. What follows must wait for words of the earlier page.
func (b tab) back() tab {
	b.t.Helper()
	run(b, "go back", chromedp.Evaluate[chromedp.Void](`history.back()`))
	return b
}

// navigate takes steps that load a page.
func (b tab) navigate(what string, steps ...chromedp.Action[chromedp.Void]) tab {
	b.t.Helper()
	run(b, what, chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.RunResponse(ctx, steps...)
		return err
	}))
	return b
}

// named selects the first link, button or summary that begins with the words. The content comes before the navigation.
func named(words string) string {
	const match = `//*[self::a or self::button or self::summary][not(@aria-hidden)][starts-with(normalize-space(), %[1]q)]`
	return fmt.Sprintf(`(//main`+match+` | //header[not(//main`+match+`)]`+match+`)[1]`, words)
}

// follow clicks something that loads a page.
func (b tab) follow(words string) tab {
	b.t.Helper()
	*b.clicks++
	return b.navigate("follow "+words, chromedp.Click(named(words)))
}

// goTo clicks a section of the navigation.
func (b tab) goTo(section string) tab {
	b.t.Helper()
	*b.clicks++
	return b.navigate("go to "+section, chromedp.Click(fmt.Sprintf(`//nav[@aria-label="Sections"]/a[normalize-space()=%q]`, section)))
}

// click is for what stays on the page.
func (b tab) click(selector string) tab {
	b.t.Helper()
	*b.clicks++
	run(b, "click "+selector, chromedp.Click(selector))
	return b
}

func labelled(label string) string {
	return fmt.Sprintf(`(//*[@id=//label[starts-with(normalize-space(), %[1]q)]/@for or @aria-label=%[1]q])[last()]`, label)
}

// fill types in place of what a field holds.
func (b tab) fill(label, text string) tab {
	b.t.Helper()
	run(b, "fill "+label, chromedp.Steps(chromedp.Focus(labelled(label)), chromedp.Evaluate[chromedp.Void](`document.activeElement.select()`), chromedp.KeyEvent(text)))
	return b
}

func (b tab) value(label string) string {
	b.t.Helper()
	return run(b, "read "+label, chromedp.Value(labelled(label)))
}

// shows waits until the page has all the words. It loads nothing, so only the page's own script can bring them.
func (b tab) shows(words ...string) tab {
	b.t.Helper()
	for _, word := range words {
		for deadline := time.Now().Add(time.Minute); !strings.Contains(b.text(), word); time.Sleep(50 * time.Millisecond) {
			if time.Now().After(deadline) {
				b.t.Fatalf("the page does not show %q:\n%s", word, b.text())
			}
		}
	}
	return b
}

func (b tab) lacks(word string) tab {
	b.t.Helper()
	if strings.Contains(run(b, "read the page", chromedp.OuterHTML("/html")), word) {
		b.t.Errorf("the page holds %q", word)
	}
	return b
}

// axe lists what axe-core finds serious or critical, and says if the page is wider than its window.
const axe = `axe.run({resultTypes: ["violations"]}).then((result) => result.violations
	.filter((v) => v.impact == "serious" || v.impact == "critical")
	.map((v) => v.id + ": " + v.nodes.slice(0, 3).map((n) => n.html + " " + n.failureSummary).join("\n"))
	.concat(document.documentElement.scrollWidth > innerWidth ? ["the page scrolls sideways"] : []))`

// findings injects axe-core through the debugging protocol, so that the page's policy stays as it is.
func (b tab) findings() []string {
	b.t.Helper()
	if !run(b, "look for axe-core", chromedp.Evaluate[bool](`"axe" in window`)) {
		script, err := os.ReadFile(os.Getenv("SM_TEST_AXE"))
		noError(b.t, err)
		run(b, "inject axe-core", chromedp.Evaluate[chromedp.Void](string(script)+";0"))
	}
	return run(b, "run axe-core", chromedp.Evaluate[[]string](axe, chromedp.EvalAwaitPromise))
}

// audit checks the page on a phone in the dark, and on a desk in the light. If SM_TEST_SCREENSHOTS
// names a folder, it saves a picture of each there.
func (b tab) audit(name string) tab {
	b.t.Helper()
	audited.Store(run(b, "name the page", chromedp.Evaluate[string](`document.querySelector("main").dataset.page ?? ""`)), true)
	for _, view := range []struct {
		scheme string
		width  int64
	}{{"dark", 375}, {"light", 1280}} {
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{
			{Name: "prefers-color-scheme", Value: view.scheme}, {Name: "prefers-reduced-motion", Value: "reduce"},
		}})
		noError(b.t, err)
		run(b, "resize", chromedp.EmulateViewport(view.width, 800))
		for _, finding := range b.findings() {
			b.t.Errorf("%s, %s: %s", name, view.scheme, finding)
		}
		if dir := os.Getenv("SM_TEST_SCREENSHOTS"); dir != "" {
			run(b, "scroll", chromedp.Evaluate[chromedp.Void](`scrollTo(0, 0)`))
			noError(b.t, os.WriteFile(filepath.Join(dir, name+"-"+view.scheme+".png"), run(b, "take a picture", chromedp.FullScreenshot(100)), 0o600))
		}
	}
	return b
}
