package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"dartlab/internal/testenv"
)

// inspector is a page that opens the reports in frames, and writes down a line for each.
const inspector = `<!DOCTYPE html><link rel="icon" href="data:,"><pre id="verdicts"></pre><script>
onload = () => {
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, faults = [];
    if (!page.querySelector(".findings p") || !page.querySelector("svg")) faults.push("no findings or no figure");
    if (page.querySelector("script, img, iframe, object, embed, use, image")) faults.push("active content");
    if (page.documentElement.scrollWidth > frame.clientWidth) faults.push("wider than the window");
    for (const link of page.querySelectorAll("a")) if (link.origin != origin) faults.push("a link to " + link.href);
    for (const text of page.querySelectorAll("svg text")) {
      const inner = text.getBoundingClientRect(), outer = text.closest("svg").getBoundingClientRect();
      if (inner.left < outer.left - 1 || inner.right > outer.right + 1 || inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1)
        faults.push("cut off: " + text.textContent);
    }
    verdicts.append(frame.name + ": " + (faults.join("; ") || "sound") + "\n");
  }
};
</script>`

// browse opens a page of a loopback server, and returns its DOM and the messages of the browser's console.
func browse(t *testing.T, chromium, url string) (dom string, console []string) {
	t.Helper()
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(), "--enable-logging=stderr", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 8*time.Minute) // only against a browser that hangs
	defer cancel()
	var log bytes.Buffer
	browser := exec.CommandContext(ctx, chromium, append(args, url)...)
	browser.Stderr = &log
	out, err := browser.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &log)
	}
	for line := range strings.Lines(log.String()) {
		if strings.Contains(line, ":CONSOLE") {
			console = append(console, line)
		}
	}
	return string(out), console
}

func TestReportsOpenInChromiumWithNoErrorsAndNoRequests(t *testing.T) {
	chromium := testenv.Program(t, "chromium")
	markup := strings.NewReplacer(`"trader"`, `"</text></svg><script>console.error(1)</script>"`, `"south"`, `"<img src=x> & a name far too long for any figure"`,
		`"Two buses"`, `"</title><img src=y>"`)
	workIn(t, markup.Replace(twoBuses))
	commands := map[string][]string{
		"markup":      {"run", "study.toml", "--set", "periods=3"},
		"agents":      {"clear", "four-agents"},
		"gaming":      {"run", "ftr-gaming", "--parquet"},
		"crowd":       {"run", "cournot-traders", "--set", "agent.trader.count=200", "--set", `agent.trader.learning.rule="exp3"`, "--set", "run.rounds=300"},
		"reactions":   {"solve", "strategic-loads", "--reactions", "city,trader1"},
		"sensitivity": {"sensitivity", "price-divergence", "--bus", "2"},
		"case":        {"clear", "grid.m"},
	}
	index, want := inspector, []string{"/"}
	for _, name := range slices.Sorted(maps.Keys(commands)) {
		dartlab(t, exitDone, append(commands[name], "--out", name)...)
		index += fmt.Sprintf(`<iframe name=%q src="/%s/report.html" width="800"></iframe>`, name, name)
		want = append(want, "/"+name+"/report.html")
	}
	// This copy asks for a file, to show that the test would notice.
	must(t, os.WriteFile("control.html", []byte(readFile(t, "case", "report.html")+`<img src="/control.png">`), 0o666))
	dir, err := filepath.Abs(".")
	must(t, err)

	var asked []string
	var asking sync.Mutex
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asking.Lock()
		defer asking.Unlock()
		if asked = append(asked, r.URL.Path); r.URL.Path == "/" {
			_, _ = io.WriteString(w, index) // a failure shows in the verdicts
		} else {
			http.FileServer(http.Dir(dir)).ServeHTTP(w, r)
		}
	}))
	defer server.Close()

	dom, console := browse(t, chromium, server.URL)
	_, verdicts, _ := strings.Cut(dom, `<pre id="verdicts">`)
	verdicts, _, _ = strings.Cut(verdicts, "</pre>")
	if strings.Count(verdicts, ": sound\n") != len(commands) || len(console) > 0 {
		t.Errorf("the verdicts are\n%sand the console has %q", verdicts, console)
	}
	asking.Lock()
	if slices.Sort(asked); !slices.Equal(asked, want) {
		t.Errorf("the browser asked for %q", asked)
	}
	asking.Unlock()
	// A page's policy forbids every request, and the browser reports each that it stops.
	if _, console = browse(t, chromium, server.URL+"/control.html"); len(console) != 1 || !strings.Contains(console[0], "control.png") {
		t.Errorf("a request leaves %q in the console", console)
	}
}
