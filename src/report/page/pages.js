// A page for each kind of results. The top-level keys of the results select the page, at the end of this file.

const subjectOf = ({ run, trace }) => run?.command?.join(" ") || trace?.file || "";
const isEstimate = ({ estimate }) => Boolean(estimate) && !estimate.simulated_all;
const missRate = (counters, level) => ratio(counters[`${level}.misses`], counters[`${level}.accesses`]);

function runPage(results) {
  const { simulated, estimate, store, trace, run } = results;
  const measures = measuresOf(results);
  const { cycles, instructions, counters } = measures;
  let answer = cycles === undefined ? `${whole(instructions)} instructions` : `${whole(cycles)} cycles`;
  let remark = cycles === undefined ? "It was counted without timing." : "It is the result of a sequential simulation, on any number of ranks.";
  if (isEstimate(results)) {
    answer = `About ${brief(cycles)} cycles, ±${percent(ratio(estimate.cycles_high - cycles, cycles))}`;
    remark = `The ${run.policy} policy estimates ${whole(cycles)}, with a 95% interval from ${whole(estimate.cycles_low)} to ` +
      `${whole(estimate.cycles_high)}. It simulated ${percent(estimate.detailed_fraction)} of the instructions in detail.`;
  }
  if (store) [answer, remark] = [`${whole(store.checkpoints)} checkpoints`, `They take ${brief(store.bytes)} bytes in ${store.directory}.`];
  if (trace) [answer, remark] = [`${whole(trace.records)} records`, `They take ${brief(trace.bytes)} bytes in ${trace.file}.`];
  showHeading({
    kind: isEstimate(results) ? "Estimate" : "Exact", subject: subjectOf(results), answer, remark,
    tiles: [
      ["Instructions", whole(instructions)],
      cycles !== undefined && ["IPC", ratio(instructions, cycles).toFixed(3)],
      ...["l1d", "l2"].map((level) => counters?.[`${level}.misses`] !== undefined && [`${levelNames[level]} misses`, percent(missRate(counters, level))]),
      counters && ["Mispredicted", percent(ratio(counters["predictor.mispredictions"], counters["predictor.branches"]))],
      simulated.region?.cycles !== undefined && [`Cycles in ${whole(simulated.region.visits)} visits`, whole(simulated.region.cycles)],
      simulated.exit_status !== 0 && ["Exit status", String(simulated.exit_status ?? "stopped at --max")],
    ],
  });
  showSeries(results);
  showUnits(results);
  showStack(measures, results.functions ? "section.half" : "section");
  showFunctions(results);
  showTimeline(results);
  showTopDown(measures);
  showVectorUnit(measures);
  showMetrics(measures);
  showCounters(measures);
  showSetup(results, counters ? "section.half" : "section");
}

function variantsPage(results) {
  const { variants, run } = results;
  const [best] = variants.filter((one) => one.same_results).sort((first, second) => first.cycles - second.cycles);
  showHeading({
    kind: "Estimate", subject: subjectOf(results),
    answer: best === variants[0] ? "No correct variant is faster than the original" : `${best.name} is ${best.speedup.toFixed(2)} times as fast`,
    remark: `Each of the ${whole(variants[0].visits)} visits to ${run.region} was simulated in detail, and what lies between them logically.`,
  });
  const parent = section("The variants");
  const timed = variants.filter((one) => one.cycles !== undefined);
  bars(parent, timed.map((one) => one.name), "Cycles in the region", [{
    label: "Cycles", data: timed.map((one) => one.cycles),
    backgroundColor: timed.map((one) => colour(one === best ? 2 : one.same_results ? 0 : 3)),
  }]);
  const keys = ["l1i.misses", "l1d.misses", "l2.misses", "predictor.mispredictions"].filter((key) => key in variants[0].counters);
  const figures = (one) => [whole(one.cycles), one.ipc.toFixed(3), ...keys.map((key) => whole(one.counters[key])), one.speedup.toFixed(3)];
  parent.append(
    table(["Variant", "Cycles", "IPC", ...keys, "Speed-up", "Results"], variants.map((one) => [
      one.name, ...(one.failure ? figures(variants[0]).map(() => "") : figures(one)),
      one.same_results ? element("span.good", "same") : element("span.bad", one.failure ? "failed" : "differ")])),
    ...variants.filter((one) => !one.same_results).map((one) => element("pre", `${one.name}: ${one.failure ?? one.difference}`)));
  showSetup(results);
}

function predictionPage(results) {
  const { predictions, recommended, profile } = results;
  const chosen = predictions.find(({ ranks }) => ranks === recommended?.ranks) ??
    (recommended ? { ranks: 1, speedup: 1, seconds: profile.sequential_seconds } : predictions[0]);
  showHeading({
    kind: "Prediction", subject: subjectOf(results) || "The paper's model",
    answer: `A speed-up of ${precise(Number(chosen.speedup.toPrecision(3)))} on ${whole(chosen.ranks)} ${chosen.ranks === 1 ? "rank" : "ranks"}`,
    remark: recommended ? "This is the fastest rank count here that keeps its ranks half busy. All figures are modelled, from a probe on one core." : "It follows from the paper's equations 1 to 7.",
    tiles: [["Time", duration(chosen.seconds)], ["On one rank", duration(chosen.seconds * chosen.speedup)], profile && ["Instructions", whole(profile.instructions)]],
  });
  const logarithmic = (title, values) =>
    axis(title, { type: "logarithmic", ticks: { callback: title === "Ranks" ? whole : brief }, afterBuildTicks: (scale) => (scale.ticks = values.map((value) => ({ value }))) });
  const byRanks = predictions.map(({ ranks, speedup }) => ({ x: ranks, y: speedup })).sort((first, second) => first.x - second.x);
  curves(section("Speed-up against ranks", undefined, "section.half"), logarithmic("Ranks", byRanks.map(({ x }) => x)), axis("Speed-up"),
    [{ label: "Speed-up", data: byRanks }]);
  const sweeps = predictions.filter(({ sweep }) => sweep?.length).map(({ ranks, sweep }) => ({
    label: `${ranks} ranks`, data: sweep.map((one) => ({ x: one.interval ?? one.interval_seconds, y: one.speedup })),
  }));
  if (sweeps.length) {
    const unit = recommended ? "Instructions in an interval" : "An interval, in seconds on one rank";
    curves(section("Speed-up against interval length", undefined, "section.half"),
      logarithmic(unit, sweeps[0].data.map(({ x }) => x).sort((first, second) => first - second)), axis("Speed-up"), sweeps);
  }
  section("Predictions").append(
    table(["Ranks", "Time", "Speed-up", "Efficiency", "Limited by"], predictions.map((one) =>
      [whole(one.ranks), duration(one.seconds), one.speedup.toFixed(2), percent(one.speedup / one.ranks, 0), one.limit ?? ""])),
    recommended ? element("pre", recommended.sbatch) : "");
  showSetup(results);
}

function tracePage(results) {
  const { configurations = [], estimate, trace } = results;
  const [first] = configurations;
  const rate = (one, level) => (level in one.miss_rates
    ? percent(one.miss_rates[level], 3) + (isEstimate(results) ? ` ±${(100 * one.margins[level]).toFixed(3)}` : "") : "");
  const levels = Object.keys(levelNames).filter((level) => configurations.some((one) => level in one.miss_rates));
  let answer = `Miss rates of ${whole(configurations.length)} configurations`;
  if (configurations.length === 1) answer = `L1D misses: ${rate(first, "l1d")}`;
  if (!first) answer = `The selection keeps ${percent(estimate.detailed_fraction)} of the trace`;
  showHeading({
    kind: isEstimate(results) ? "Estimate" : "Exact", subject: subjectOf(results), answer,
    remark: isEstimate(results) ? `A selection by the ${estimate.method} method. Margins are 95% confidence intervals.` : "Every record was simulated.",
    tiles: [["Records", whole(trace.records)], estimate && ["Kept, with warm-up", percent(estimate.detailed_fraction)],
      ...(configurations.length === 1 ? levels.slice(0, 3).map((level) => [`${levelNames[level]} misses`, percent(first.miss_rates[level], 3)]) : [])],
  });
  if (first) {
    const parent = section("Miss rates", "Each is a local miss rate: a level's misses over its own accesses.");
    const keys = Object.keys(first.settings);
    const varies = (level) => configurations.length === 1 || configurations.some((one) => one.miss_rates[level] !== first.miss_rates[level]);
    if (configurations.length <= 40) {
      bars(parent, configurations.map((one) => Object.values(one.settings).join(", ")), "Misses, %",
        levels.filter(varies).map((level) => ({ label: levelNames[level], data: configurations.map((one) => 100 * one.miss_rates[level]) })));
    }
    parent.append(table([...keys, ...levels.map((level) => levelNames[level])],
      configurations.map((one) => [...keys.map((key) => one.settings[key]), ...levels.map((level) => rate(one, level))])));
  }
  showUnits(results);
  showSetup(results);
}

function comparisonPage({ runs, table: [[, ...names], ...rows], differences, verdict }) {
  const timed = runs.filter(({ results }) => measuresOf(results).cycles);
  showHeading({
    kind: runs.some(({ results }) => isEstimate(results)) ? "Estimate" : "Exact",
    subject: [...new Set(runs.map(({ results }) => subjectOf(results)))].join("; "), ...verdict,
  });
  const shown = (cell) => (/^\d+$/.test(cell) ? whole(Number(cell)) : cell);
  const part = (title, some) => section(title).append(table(["", ...names], some.map((row) => row.map(shown))));
  if (differences) part("Settings that differ", rows.slice(0, differences));
  if (timed.length) {
    const causes = [...new Set(timed.flatMap(({ results }) => Object.keys(measuresOf(results).cpi_stack ?? {})))];
    bars(section("Cycles by cause"), timed.map(({ name }) => name), "Cycles",
      causes.map((label) => ({ label, data: timed.map(({ results }) => measuresOf(results).cpi_stack?.[label] ?? 0) })), true);
  }
  const charted = runs.filter(({ results }) => results.series?.cycles);
  if (charted.length) {
    curves(section("IPC over the run"), instructionAxis, axis("IPC"),
      charted.map(({ name, results }) => ({ label: shortened(name), data: rateOver(results.series, "instructions", "cycles") })));
  }
  part("Figures", rows.slice(differences));
}

{
  const results = JSON.parse(document.getElementById("results").textContent);
  const pages = { runs: comparisonPage, variants: variantsPage, predictions: predictionPage, configurations: tracePage, selection: tracePage };
  (pages[Object.keys(pages).find((key) => key in results)] ?? runPage)(results);
}
