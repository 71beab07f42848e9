// The banner and the charts.
import { byId, setText } from "../ui/dom.js";
import { explain, span } from "../ui/format.js";
import { Chart } from "./chart.js";
import { parseMetrics, ratesBetween } from "./metrics.js";
import { Poll } from "./poll.js";
import { count, number } from "./table.js";

/** @import { Api } from "./api.js" */
/** @import { Metrics } from "./metrics.js" */

/** @param {Api} api */
export function watchHealth(api) {
  const charts = {
    connections: new Chart("connections", "Connections", number),
    actions: new Chart("actions", "Actions a second", number),
    latency: new Chart("latency", "Mean checkpoint latency", span),
    failures: new Chart("failures", "Failed checkpoints a second", number),
  };
  byId("charts").append(...Object.values(charts).map((chart) => chart.node));

  /** @type {Metrics | undefined} */
  let previous;
  /** @param {Metrics} [metrics] */
  const plot = (metrics) => {
    const rates = previous && metrics && ratesBetween(previous, metrics);
    charts.connections.add(metrics?.connections);
    charts.actions.add(rates?.actionsPerSecond);
    charts.latency.add(rates?.checkpointMs);
    charts.failures.add(rates?.failuresPerSecond);
    previous = metrics;
  };
  new Poll({
    everyMs: 1000,
    fetch: async () => parseMetrics(await api.metrics()),
    show: (metrics) => {
      plot(metrics);
      diagnose(metrics);
    },
    fail: (error) => {
      plot();
      announce("unreachable", "The server does not answer", `${explain(error)}. What is shown below is out of date.`);
    },
  }).run();
}

/** @param {Metrics} metrics */
function diagnose({ isStoreUp, rooms, failingRooms, oldestUnsavedMs, stalledThreads }) {
  const waiting = oldestUnsavedMs
    ? `The oldest unsaved change has waited ${span(oldestUnsavedMs)}.`
    : "Everything is saved.";
  const failing = `${count(failingRooms, "room")} cannot be saved. ${waiting}`;
  if (stalledThreads)
    announce("outage", "Rooms are stalled", `${count(stalledThreads, "thread")} blocked. The log names the room.`);
  else if (!isStoreUp)
    announce("outage", "The database is down", `${failingRooms ? failing : waiting} Loaded rooms play on from memory.`);
  else if (failingRooms) announce("outage", "Checkpoints are failing", failing);
  else announce("healthy", "Healthy", `${count(rooms, "live room")}. ${waiting}`);
}

/** @param {"healthy" | "outage" | "unreachable"} health @param {string} headline @param {string} detail */
function announce(health, headline, detail) {
  document.body.dataset.health = health;
  document.title = `${headline} · houseroom console`;
  setText(byId("headline"), headline);
  setText(byId("diagnosis"), detail);
}
