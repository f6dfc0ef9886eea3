// The timelines. Each function takes the reader's choice of system, type, serial and dates, and returns figures.

const ROWS_ON_A_PAGE = 40;
const MOST_LABELLED_BARS = 250;
// More bars than this take seconds to draw, and cannot be told apart.
const MOST_REPAIRS = 2000;

// A serial is unique only within its type.
const componentKey = (type, serial) => JSON.stringify([type, serial]);
const isFollowed = (choice, type, serial) => Boolean(choice.serial) && choice.serial === componentKey(type, serial);
const chosen = (rows, choice, ...names) =>
  rows.filter((row) => names.every((name) => !choice[name] || row[name] === choice[name]));
const inView = (rows, { range: [from, until] }) => rows.filter((row) => row.end > from && row.start < until);

// Many rows become several figures, so that the dates stay in sight and no figure straddles two pages.
function pages(rows) {
  const count = Math.ceil(rows.length / ROWS_ON_A_PAGE);
  const size = Math.ceil(rows.length / count);
  return Array.from({ length: count }, (_, page) => rows.slice(page * size, (page + 1) * size));
}

function timeline(names, choice, traces, shapes = []) {
  const labels = names.map((name) => shortened(name, choice.width < 600 ? 14 : 32));
  const left = 14 + 6.5 * most([6, ...labels.map((name) => name.length)]);
  return {
    traces: traces.filter((trace) => trace.y.length),
    layout: {
      height: 30 + names.length * (names.length > 16 ? 19 : 26),
      margin: { l: left, r: 20, t: 24, b: 6 },
      barmode: "overlay",
      shapes: [...shapes, ...nowLine()],
      xaxis: { type: "date", range: choice.range, side: "top", showgrid: true },
      yaxis: {
        range: [names.length - 0.5, -0.5],
        tickvals: names.map((_, index) => index),
        ticktext: labels.map(escaped),
        ticklabelstandoff: 6,
        showgrid: false,
      },
    },
  };
}

// Bars are cut to the dates in view, so that their labels are centred on the part that shows.
function bars(rows, choice, { y, hover, fill, text, width = 0.78, ...trace }) {
  const shown = inView(rows, choice);
  const [from, until] = choice.range.map(instant);
  const starts = shown.map((row) => Math.max(instant(row.start), from));
  const labelled = text && shown.length <= MOST_LABELLED_BARS;
  return {
    type: "bar",
    orientation: "h",
    width,
    y: shown.map(y),
    base: starts.map(wallClock),
    x: shown.map((row, index) => Math.min(instant(row.end), until) - starts[index]),
    marker: { color: shown.map(fill), line: { color: "white", width: 1 } },
    hovertext: hover && shown.map(hover),
    hoverinfo: hover ? "text" : "skip",
    customdata: shown.map((row) => row.serial && componentKey(row.type, row.serial)),
    text: labelled ? shown.map((row) => escaped(text(row))) : undefined,
    textposition: labelled ? "inside" : "none",
    insidetextanchor: "middle",
    textangle: 0,
    textfont: { size: 10 },
    ...trace,
  };
}

// One path for all periods: a timetable has far too many for a bar each.
function strokes(rows, y, line, name) {
  const x = rows.flatMap((row) => [row.start, row.end, null]);
  return { name, mode: "lines", x, y: rows.flatMap((row) => [y(row), y(row), null]), line, hoverinfo: "skip" };
}

function occasionMarks(replacements, choice, y) {
  const occasions = groups(replacements, (row) => `${y(row)} ${row.step}`).map(([, rows]) => rows);
  const followed = (rows) =>
    rows.some((row) => isFollowed(choice, row.type, row.serial_out) || isFollowed(choice, row.type, row.serial_in));
  const describe = (rows) =>
    [
      label`<b>${rows[0].system}</b>, ${period(rows[0])}`,
      ...rows.map((row) => label`${row.place}: ${row.serial_out} off, ${row.serial_in} on`),
    ].join("<br>");
  const size = choice.pixelsPerStep < 9 ? 8 : 14;
  return {
    name: "replacements",
    mode: size < 14 ? "markers" : "markers+text",
    x: occasions.map(([row]) => middle(row)),
    y: occasions.map(([row]) => y(row)),
    text: occasions.map((rows) => (rows.length > 1 ? String(rows.length) : "")),
    cliponaxis: false,
    textfont: { color: "white", size: 9, weight: 700 },
    marker: {
      size: occasions.map((rows) => (followed(rows) ? 18 : size)),
      symbol: occasions.map((rows) => (followed(rows) ? "diamond" : "circle")),
      color: occasions.map((rows) => (followed(rows) ? colour.ink : colour.blue)),
      opacity: 1,
      line: { color: "white", width: 1 },
    },
    hovertext: occasions.map(describe),
    hoverinfo: "text",
    customdata: occasions.map(([row]) => componentKey(row.type, row.serial_out)),
  };
}

function systemTraces(systems, choice) {
  const rowOf = new Map(systems.map((system, index) => [system, index]));
  const y = (row) => rowOf.get(row.system);
  const own = (rows) => rows.filter((row) => rowOf.has(row.system));
  const periods = (kind) => own(tables.periods).filter((row) => row.kind === kind);
  const stops = own(chosen(tables.standstills, choice, "type"));
  const service = own(tables.intervals).filter((row) => isFollowed(choice, row.type, row.serial));
  return [
    strokes(periods("window"), y, { color: colour.paleBlue, width: 15 }, "windows"),
    strokes(periods("operation"), y, { color: colour.grey, width: 4 }, "operations"),
    strokes(service, y, { color: colour.ink, width: 6 }, "followed"),
    occasionMarks(own(chosen(tables.replacements, choice, "type")), choice, y),
    {
      name: "standstills",
      mode: "markers",
      x: column(stops, "start"),
      y: stops.map(y),
      marker: { symbol: "x", size: 13, color: colour.vermilion, line: { color: "white", width: 1 } },
      hovertext: stops.map((row) => escaped(row.message)),
      hoverinfo: "text",
    },
  ];
}

// With one system chosen there is room to show which serial each of its positions holds.
function positionTimelines(choice) {
  const intervals = chosen(tables.intervals, choice, "system", "type");
  return pages(distinct(column(intervals, "place"))).map((places) => {
    const held = bars(intervals.filter((row) => places.includes(row.place)), choice, {
      name: "positions",
      y: (row) => places.indexOf(row.place) + 1,
      text: (row) => row.serial,
      fill: (row) => (isFollowed(choice, row.type, row.serial) ? colour.ink : colour.green),
      hover: (row) => label`<b>${row.serial}</b>, ${row.place}<br>${period(row)}<br>${row.life}`,
    });
    return timeline([choice.system, ...places], choice, [held, ...systemTraces([choice.system], choice)]);
  });
}

function fleetTimeline(choice) {
  const positions = choice.system ? positionTimelines(choice) : [];
  if (positions.length) return positions;
  const holders = new Set(column(chosen(tables.intervals, choice, "type"), "system"));
  const systems = column(chosen(tables.systems, choice, "system"), "system");
  const shown = choice.type ? systems.filter((system) => holders.has(system)) : systems;
  return pages(shown).map((page) => timeline(page, choice, systemTraces(page, choice)));
}

function closures(load, lines) {
  const band = (row) => ({
    type: "rect",
    layer: "below",
    x0: row.start,
    x1: row.end,
    yref: "paper",
    y0: 0,
    y1: row.closed ? 1 : 1 - row.lines / lines,
    fillcolor: colour.paleGrey,
    line: { width: 0 },
  });
  return load.filter((row) => row.closed || row.lines < lines).map(band);
}

function repairBars(repairs, y, choice) {
  const shown = new Set(chosen(repairs, choice, "system", "type"));
  const fill = (row) => {
    if (isFollowed(choice, row.type, row.serial)) return colour.ink;
    return row.days_late > 0 ? colour.orange : colour.blue;
  };
  const hover = (row) =>
    [
      label`<b>${row.serial}</b>, ${row.type}` + (row.system ? label`, off ${row.system}` : ""),
      `In repair ${period(row)}` + (row.tasks ? label`: ${row.tasks}` : ""),
      `Serviceable ${moment(row.ready)}` + (row.days_late > 0 ? `, ${row.days_late} d late` : ""),
      label`${row.reason ?? ""}`,
    ].join("<br>");
  const text = (row) => row.serial;
  return [
    bars(repairs.filter((row) => !shown.has(row)), choice, { name: "others", y, fill: () => colour.grey, width: 0.2 }),
    bars([...shown], choice, { name: "repairs", y, fill, hover, text }),
  ];
}

const workshopTitle = (name) => (distinct(column(tables.load, "workshop")).length > 1 ? name : "");

const isVendor = (load) => load.some((row) => row.lines === null);

// For a vendor, a plan that names no lines, or too many repairs: each chosen one takes the first row that is free.
function timelineWithoutLines(workshop, repairs, choice) {
  const [freeFrom, rowOf] = [[], new Map()];
  for (const repair of inView(chosen(repairs, choice, "system", "type"), choice)) {
    const free = freeFrom.findIndex((end) => end <= repair.start);
    rowOf.set(repair, free < 0 ? freeFrom.length : free);
    freeFrom[rowOf.get(repair)] = repair.end;
  }
  const narrowed = choice.system || choice.type;
  if (!freeFrom.length || (freeFrom.length > ROWS_ON_A_PAGE / 2 && !narrowed)) return [];
  const figure = timeline(freeFrom.map(() => ""), choice, repairBars([...rowOf.keys()], (row) => rowOf.get(row), choice));
  figure.layout.uniformtext = { mode: "hide", minsize: 9 };
  return [{ ...figure, title: workshop }];
}

function workshopTimeline(choice) {
  return groups(tables.load, (row) => row.workshop).flatMap(([workshop, load]) => {
    const repairs = tables.repairs.filter((row) => row.workshop === workshop);
    const byLine = !isVendor(load) && repairs.length <= MOST_REPAIRS && repairs.every((row) => row.line !== null);
    if (!byLine) return timelineWithoutLines(workshop, repairs, choice);
    const capacity = most(column(load, "lines"));
    const lines = Array.from({ length: Math.max(capacity, most(column(repairs, "line"))) }, (_, index) => index + 1);
    return pages(lines).map((page) => {
      const traces = repairBars(repairs.filter((row) => page.includes(row.line)), (row) => row.line - page[0], choice);
      const figure = timeline(page.map((line) => `Line ${line}`), choice, traces, closures(load, capacity));
      figure.layout.uniformtext = { mode: "hide", minsize: 9 };
      return { ...figure, title: workshopTitle(workshop) };
    });
  });
}

const PHASES = new Map([
  ["In service", colour.green],
  ["In the queue", colour.orange],
  ["In repair", colour.blue],
  ["On its way back", colour.purple],
  ["On the shelf", colour.sky],
  ["Retired", colour.grey],
]);

function journey(choice) {
  const own = (rows) => rows.filter((row) => isFollowed(choice, row.type, row.serial));
  const service = own(tables.intervals).map((row) => ({ ...row, phase: "In service", place: row.system }));
  return [...service, ...own(tables.journeys)].sort((a, b) => a.start.localeCompare(b.start));
}

function serialTimeline(choice) {
  if (!choice.serial) return [];
  const phases = [...PHASES.keys()];
  const stays = bars(journey(choice), choice, {
    name: "journey",
    y: (row) => phases.indexOf(row.phase),
    fill: (row) => PHASES.get(row.phase),
    text: (row) => row.place ?? "",
    hover: (row) => label`<b>${row.phase}</b> ${row.place ?? ""}<br>${period(row)}`,
  });
  const [type, serial] = JSON.parse(choice.serial);
  const figure = timeline(phases, choice, [stays]);
  figure.layout.uniformtext = { mode: "hide", minsize: 9 };
  return [{ ...figure, title: `${serial}, ${type}` }];
}
