// Holds the files in deploy/ to what the real server serves and accepts.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { Server, binaryOf, root } from "./support/server.js";

const binary = binaryOf();
const read = (path) => readFileSync(join(root, path), "utf8");
const captures = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

const alerts = read("deploy/prometheus/alerts.yml");
const alertNames = captures(alerts, /- alert: (\w+)/g);
const dashboard = JSON.parse(read("deploy/grafana/houseroom.json"));
const dashboardQueries = dashboard.panels.flatMap((panel) => panel.targets);

function succeeds(command, args, options) {
  const { error, status, stdout, stderr } = spawnSync(command, args, { cwd: root, encoding: "utf8", ...options });
  assert.ifError(error);
  assert.equal(status, 0, stdout + stderr);
  return stdout;
}

async function scrape(t) {
  const server = await Server.start(t);
  return { dir: server.dir, text: await server.metrics() };
}

/** Each sample's name and labels, as Prometheus would store them. */
function seriesIn(text) {
  const target = { job: "houseroom", instance: "server-1:9464" };
  const served = [...text.matchAll(/^(\w+)(\S*) /gm)].map(([, name, labels]) => {
    const pairs = [...labels.matchAll(/(\w+)="([^"]*)"/g)].map((match) => match.slice(1));
    return { name, labels: { ...target, ...Object.fromEntries(pairs) } };
  });
  return [...served, { name: "up", labels: target }];
}

/** Throws unless each selector finds a series, and that has the labels that are grouped by or shown. */
function assertServed(series, query, shownLabels) {
  const grouping = /\b(?:by|without|on|ignoring) \(([^)]*)\)/g;
  const grouped = captures(query, grouping).flatMap((list) => list.split(/, */));
  const bare = query.replace(grouping, "").replace(/\[[^\]]*\]/g, "");
  const selectors = [...bare.matchAll(/\b([a-z_]\w*)\b(?! *\()(\{[^}]*\})?/gi)].filter(
    ([word]) => !["and", "or", "unless"].includes(word),
  );
  assert.notEqual(selectors.length, 0, query);
  for (const [selector, name, matchers = ""] of selectors) {
    const fits = ({ labels }) =>
      [...matchers.matchAll(/(\w+)([=!~]+)"([^"]*)"/g)].every(([, label, operator, value]) =>
        operator === "=" ? labels[label] === value : label in labels,
      );
    const found = series.find((one) => one.name === name && fits(one));
    assert.ok(found, `nothing is served for ${selector}`);
    for (const label of [...grouped, ...shownLabels]) assert.ok(label in found.labels, `${name} has no ${label}`);
  }
  if (grouped.length > 0) {
    for (const label of shownLabels) assert.ok(grouped.includes(label), `${query} drops ${label}`);
  }
}

test("promtool accepts the configuration, and every alert passes a test in which it fires", () => {
  succeeds("promtool", ["check", "config", "deploy/prometheus/prometheus.yml"]);
  succeeds("promtool", ["test", "rules", "deploy/prometheus/alerts.test.yml"]);
  const fired = captures(read("deploy/prometheus/alerts.test.yml"), /alertname: (\w+)\n +exp_alerts:\n/g);
  assert.deepEqual(new Set(fired), new Set(alertNames));
});

test("alerts use only the metrics and labels that are served", async (t) => {
  const series = seriesIn((await scrape(t)).text);
  const rules = alerts.split("- alert: ").slice(1);
  assert.notEqual(rules.length, 0);
  for (const rule of rules) assertServed(series, rule.match(/expr: (.+)/)[1], captures(rule, /\$labels\.(\w+)/g));
});

test("the dashboard's queries parse, and use only the metrics and labels that are served", async (t) => {
  const { dir, text } = await scrape(t);
  const series = seriesIn(text);
  const rules = dashboardQueries.map(({ expr }, index) => ({
    record: `query_${index}`,
    expr: expr.replaceAll("$__rate_interval", "1m").replaceAll("$instance", ".*"),
  }));
  assert.notEqual(rules.length, 0);
  const file = join(dir, "rules.json");
  writeFileSync(file, JSON.stringify({ groups: [{ name: "dashboard", rules }] }));
  succeeds("promtool", ["check", "rules", file]);

  for (const { expr, legendFormat = "" } of dashboardQueries) {
    assertServed(series, expr, captures(legendFormat, /\{\{(\w+)\}\}/g));
  }
  const { query } = dashboard.templating.list.find(({ name }) => name === "instance");
  const [, metric, label] = query.match(/^label_values\((\w+), (\w+)\)$/);
  assertServed(series, metric, [label]);
});

test("the manual covers every metric and every alert", async (t) => {
  const manual = read("docs/operations.md");
  const metrics = captures((await scrape(t)).text, /^# TYPE (\w+)/gm);
  assert.deepEqual(new Set(captures(manual, /^\| `(houseroom_\w+)/gm)), new Set(metrics));
  assert.deepEqual(captures(manual, /^\| `(Houseroom\w+)`/gm), alertNames);
});

test("`houseroom check` accepts every HOUSEROOM_ variable, with the value that it is given", () => {
  const manifests = readdirSync(join(root, "deploy"), { recursive: true }).filter((path) => path.endsWith(".yaml"));
  const forms = /(HOUSEROOM_\w+)(?:=(\S+)|: (.+)|\n +value: (.+)|\n +valueFrom:)?/g;
  const files = ["Dockerfile", ...manifests.map((path) => `deploy/${path}`)];
  const uses = files.flatMap((file) => [...read(file).matchAll(forms)]);
  assert.notEqual(uses.length, 0);
  for (const [use, name, ...values] of uses) {
    // The server would ignore it without a word.
    assert.match(name, /^HOUSEROOM_\w+__\w+$/);
    const value = use.endsWith("valueFrom:") ? "houseroom-0" : values.find(Boolean);
    assert.ok(value, `${name} has no value`);
    const env = { [name]: value.replace(/^'(.*)'$/, "$1").replace("$(POD_IP)", "127.0.0.1") };
    succeeds(binary, ["check"], { env });
  }
});

test("the image's entry point listens on all addresses at PORT, whatever a settings file says", () => {
  const env = { PORT: "8080", PATH: dirname(binary) };
  const listing = succeeds("deploy/entrypoint.sh", ["check", "--show", "--config", "config/houseroom.toml"], { env });
  assert.match(listing, /^server\.listen = ":8080"/m);
});
