// The sections that several kinds of page share.

const levelNames = { l1i: "L1I", l1d: "L1D", l2: "L2", l3: "L3", itlb: "ITLB", dtlb: "DTLB", l2tlb: "L2 TLB" };

/** The part of the results that holds the run's cycles and counters. */
const measuresOf = (results) => (results.estimate?.cycles === undefined ? results.simulated : results.estimate) ?? {};

/** The ratio of two series, as a point in the middle of each step. */
function rateOver(series, part, all, scale = 1) {
  let done = 0;
  return series.instructions.map((count, step) => ({
    x: Math.round((done += count) - count / 2),
    y: scale * ratio(series[part][step], series[all][step]),
  }));
}

const instructionAxis = axis("Instructions", { min: 0, bounds: "data", ...briefTicks });

function showSeries({ series }) {
  if (series?.cycles) {
    curves(section("IPC over the run"), instructionAxis, axis("IPC"),
      [{ label: "IPC", data: rateOver(series, "instructions", "cycles"), fill: true, backgroundColor: `${colour(0)}22` }], 220);
  }
  if (!series?.["l1d.misses"]) return;
  const perThousand = (key, label) => ({ label, data: rateOver(series, key, "instructions", 1000) });
  const levels = Object.keys(levelNames).filter((level) => series[`${level}.misses`]);
  curves(section("Cache misses", undefined, "section.half"), instructionAxis, axis("MPKI"),
    levels.map((level) => perThousand(`${level}.misses`, levelNames[level])));
  curves(section("Mispredictions", undefined, "section.half"), instructionAxis, axis("MPKI"),
    [perThousand("predictor.mispredictions", "Mispredictions")]);
}

function showStack({ cpi_stack: stack, instructions, cycles }, tag) {
  if (!stack) return;
  const parent = section("CPI stack", "The cycles, by what held up commit.", tag);
  const causes = Object.entries(stack);
  const series = causes.map(([label, own]) => ({ label, data: [ratio(own, instructions)] }));
  bars(parent, [""], "CPI", series, true);
  parent.querySelector(".chart")?.style.setProperty("height", "150px");
  parent.append(table(["Cause", "Cycles", "CPI", "Share"], causes.map(([cause, own]) =>
    [cause, whole(own), ratio(own, instructions).toFixed(3), percent(ratio(own, cycles), 1)])));
}

function showFunctions(results) {
  const { functions, unlisted_cycles: unlisted = {}, run } = results;
  if (!functions) return;
  const cycles = measuresOf(results).cycles * run.machine["core.count"];
  const share = (own) => {
    const meter = Object.assign(element("meter"), { max: functions[0].cycles, value: own });
    return element("span", meter, percent(ratio(own, cycles), 1).padStart(5, "\u2007"));
  };
  const rest = [{ name: "All other functions", cycles: unlisted.other_functions }, { name: "Cores without a thread", cycles: unlisted.idle }];
  const rows = [...functions, ...rest.filter((one) => one.cycles)];
  section("Functions", "Each function's own cycles, without those of its callees. Code with no symbol is listed by its page.", "section.half").append(
    table(["Function", "Cycles", "Share"], rows.map((one) => [one.name || one.file, whole(one.cycles), share(one.cycles)])));
}

function showUnits({ estimate }) {
  if (!estimate?.chart || estimate.simulated_all) return;
  const { name, height, others, chosen } = estimate.chart;
  const parent = section("What was sampled",
    `${whole(estimate.detailed_units)} of ${whole(estimate.units)} ${name}, coloured by cluster. The chosen ones are the large ` +
    "points. If there are very many, an evenly spaced subset is drawn.");
  const points = (label, units, more) => ({
    label, data: units.map(([x, y, cluster]) => ({ x, y, cluster })), backgroundColor: units.map((unit) => colour(unit[2])), ...more,
  });
  const datasets = [
    points("Chosen", chosen, { pointRadius: chosen.length > 300 ? 3 : 6, pointStyle: "rectRot", borderColor: "#888", borderWidth: 1 }),
    points("Skipped", others, { pointRadius: others.length > 300 ? 1.3 : 2.5, borderWidth: 0 }),
  ];
  const label = ({ raw, dataset }) => `${dataset.label}: number ${whole(raw.x)}, cluster ${raw.cluster}, ${precise(raw.y)}`;
  chart(parent, 320, "scatter", { datasets }, {
    scales: { x: axis("In the order of the run", { bounds: "data", ...briefTicks }), y: axis(height, { beginAtZero: true, ...briefTicks }) },
    plugins: { legend: { display: false }, tooltip: { callbacks: { label } } },
  });
}

/** The activities, indexed by a timeline's digits: a key, a colour, and the words to show if it is the largest loss. */
const activities = [
  ["other", "#7f8a9c", "starting up, and messages"],
  ["scouting", "#8f6bd8", "the functional pass, which is rank 0's first run of the program"],
  ["functional", "#22aebf", "running functionally through the other ranks' intervals"],
  ["logical", "#2fa876", "the logical mode, which warms the caches and predictors"],
  ["overlap", "#c9a818", "the overlap that fills the pipeline before each interval"],
  ["detailed", "#3b7ddd", "the detailed mode"],
  ["verifying", "#f08c2e", "verifying the intervals"],
  ["repair", "#d9506b", "repairing the parts of intervals that a wrong starting state had affected"],
  ["waiting", "#9aa3b244", "waiting for other ranks"],
];

function showTimeline({ host }) {
  if (!host?.timeline) return;
  const [maxRows, columns] = [48, 240];
  const stride = Math.ceil(host.ranks / maxRows);
  const ranks = host.timeline.map((_, rank) => rank).filter((rank) => rank < 3 || rank % stride === 0);
  const [, , limit] = activities.find(([name]) => name === host.limit.activity);
  const parent = section("Time-division",
    `What limited the speed-up most: ${limit}, with ${percent(host.limit.share, 0)} of the ranks' time. ` +
    (host.intervals > 1 ? `${whole(host.failed_intervals)} of ${whole(host.intervals)} intervals needed repair. ` : "") +
    (stride > 1 ? `One rank in ${stride} is shown.` : ""));
  const datasets = activities.map(([key, backgroundColor]) => ({
    label: key === "scouting" ? "functional pass" : key, backgroundColor, data: [], grouped: false, barPercentage: 1,
  }));
  const time = (column) => (column * host.projected_seconds) / columns;
  for (const rank of ranks) {
    for (const run of host.timeline[rank].matchAll(/(\d)\1*/g)) {
      datasets[run[1]].data.push({ x: [time(run.index), time(run.index + run[0].length)], y: `rank ${rank}` });
    }
  }
  const label = ({ raw, dataset }) => `${dataset.label}, ${raw.x.map(precise).join(" to ")} s`;
  const labels = ranks.map((rank) => `rank ${rank}`);
  chart(parent, 100 + ranks.length * (ranks.length > 16 ? 12 : 24), "bar", { labels, datasets: datasets.filter(({ data }) => data.length) }, {
    indexAxis: "y",
    scales: { x: axis("Seconds, projected with a core for each rank", { min: 0, max: host.projected_seconds, ticks: { includeBounds: false } }), y: { grid: { display: false } } },
    plugins: { tooltip: { callbacks: { label } } },
  });
}

function showCounters({ counters }) {
  if (!counters) return;
  const rate = (name) => {
    const all = counters[name.replace(/misses$/, "accesses").replace(/mispredictions$/, "branches")];
    return /\.(misses|mispredictions)$/.test(name) ? percent(ratio(counters[name], all), 3) : "";
  };
  section("Counters", undefined, "section.half").append(
    table(["Counter", "Count", "Rate"], Object.entries(counters).map(([name, count]) => [name, whole(count), rate(name)])));
}

function showTopDown({ counters }) {
  const names = ["retiring", "bad_speculation", "frontend_bound", "backend_bound"].map((name) => `topdown.${name}`);
  if (counters?.[names[0]] === undefined) return;
  const slots = sum(names.map((name) => counters[name]));
  const rows = Object.entries(counters).filter(([name]) => /^(topdown|stalls)\./.test(name));
  section("Dispatch slots", "The top-down levels, and the resources that were full.", "section.half").append(
    table(["Slots", "Share"], rows.map(([name, count]) => [name, percent(ratio(count, slots), 1)])));
}

function showVectorUnit({ counters, metrics, instructions }) {
  if (!counters?.["vector.instructions"] || !metrics) return;
  const count = counters["vector.instructions"];
  const parent = section("Vector unit",
    `${whole(count)} vector instructions, which are ${percent(ratio(count, instructions), 1)} of all, took ` +
    `${whole(counters["vector.elements"])} elements. Those filled ${percent(metrics["vector.lane_utilization"], 1)} of the lanes.`, "section.half");
  const pipes = ["arithmetic", "load", "store"];
  bars(parent, pipes, "Pipes held, in percent of the time",
    [{ label: "Held", data: pipes.map((pipe) => 100 * metrics[`vector.${pipe}_utilization`]) }]);
}

function showMetrics({ metrics }) {
  if (!metrics) return;
  section("Means and rates", undefined, "section.half").append(
    table(["Metric", "Value"], Object.entries(metrics).map(([name, value]) => [name, precise(value)])));
}

function showSetup({ run, plugins = [], command_line: command, host }, tag = "section") {
  const parent = section("Machine and command", undefined, tag);
  const machine = run?.machine;
  if (machine) {
    const size = (bytes) => (bytes >= 2 ** 20 ? `${bytes / 2 ** 20} MiB` : `${bytes / 1024} KiB`);
    const cache = (level) => [levelNames[level],
      `${size(machine[`${level}.size`])}, ${machine[`${level}.ways`]}-way, ${machine[`${level}.line`]}-byte lines, ${machine[`${level}.replacement`]}`];
    parent.append(
      table(["Part", ""], [
        ["Cores", `${machine["core.count"]}, ${machine["core.issue_width"]}-wide, with a ROB of ${machine["core.rob"]} entries`],
        ["Predictor", machine["predictor.kind"]],
        ...(machine["vector.length"] ? [["Vector unit", `VLEN ${machine["vector.length"]}, ${machine["vector.pipes"]} × ${machine["vector.datapath"]} bits`]] : []),
        ...["l1i", "l1d", "l2", "l3"].filter((level) => machine[`${level}.size`]).map(cache),
        ...plugins.map((one) => [one.setting, one.name + (one.storage_bits ? `, ${precise(one.storage_bits / 8192)} KiB` : "")])]),
      collapsible("Every setting", table(["Setting", "Value"], Object.entries(machine).map(([key, value]) => [key, String(value)]))));
  }
  if (command) parent.append(element("pre", command));
  if (host) parent.append(element("p", `It took ${duration(host.wall_seconds)} on ${host.ranks === 1 ? "one rank" : `${host.ranks} ranks`}.`));
}
