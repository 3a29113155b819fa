"use strict";
// In a module, because bundlers and file tracers would leave a .css file behind. An app's own stylesheet comes
// after this one, and can set the variables at the top.

exports.STYLE = `
:root {
  color-scheme: light dark;
  --font: system-ui, -apple-system, "Segoe UI", Roboto, sans-serif;
  --page: #f6f7f9; --card: #fff; --line: #e1e5ea; --edge: #8590a0; --ink: #17202b; --muted: #576373;
  --accent: #0a675f; --bar: #63b8ad; --soft: #eef1f4;
  --bad: #b02216; --bad-soft: #fdeeec; --good: #17692f; --good-soft: #e9f6ec; --info: #2853a8; --info-soft: #ebf1fc;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1317; --card: #181e25; --line: #2a333d; --edge: #66727f; --ink: #e7ecf1; --muted: #a0acba;
    --accent: #63d6c8; --bar: #2f8a80; --soft: #242d37;
    --bad: #ff978d; --bad-soft: #35201f; --good: #80d797; --good-soft: #182d20; --info: #9dbdf9; --info-soft: #1b2740;
  }
}
* { box-sizing: border-box; }
body { max-width: 68rem; margin: auto; padding: 2rem 1.5rem 3rem; background: var(--page); color: var(--ink);
  font: 1rem/1.5 var(--font); overflow-wrap: anywhere; }
h1, h2, h3, h4, p, dl, dd, ol, ul { margin: 0; padding: 0; }
a { color: var(--accent); text-underline-offset: .2em; }
code { font: .8125rem/1.5 ui-monospace, Menlo, Consolas, monospace; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
#entries:focus { outline: 0; }
.unseen, .skip:not(:focus) { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); white-space: nowrap; }
.skip:focus { position: absolute; top: .25rem; }
.card { background: var(--card); border: 1px solid var(--line); border-radius: .75rem; }
.button, button, input, select { min-height: 2.5rem; padding: .4rem .75rem; border: 1px solid var(--edge); border-radius: .5rem;
  background: var(--card); color: var(--ink); font: .9375rem/1.6 var(--font); }
.button { display: inline-block; border-color: var(--line); font-weight: 500; text-align: center; text-decoration: none; }
.button:hover { border-color: var(--edge); }
button { padding-inline: 1.25rem; border: 0; background: var(--accent); color: var(--card); font-weight: 600; cursor: pointer; }
::placeholder { color: var(--muted); }

header { display: flex; flex-wrap: wrap; align-items: end; justify-content: space-between; gap: 1rem; margin-bottom: 1.5rem; }
header > div { flex: 1 1 24rem; }
h1 { font-size: 1.75rem; line-height: 1.3; letter-spacing: -.02em; }
.back { display: inline-block; margin-bottom: .375rem; font-size: .9375rem; text-decoration: none; }
.back::before { content: "← "; }
.lead, .gist, .end, .note, .remark, .id, .times, time, dt, label { color: var(--muted); }
.lead { font-size: .9375rem; }
.tools { display: flex; flex-wrap: wrap; gap: .5rem; }
.problem, .notice { margin-bottom: 1rem; padding: .875rem 1.125rem; border-radius: .75rem; background: var(--info-soft); }
.problem { border: 1px solid var(--bad); background: var(--bad-soft); }
.problem h2 { color: var(--bad); font-size: 1.0625rem; }

.tabs { display: flex; gap: 1.5rem; margin: -.25rem 0 1.25rem; border-bottom: 1px solid var(--line); }
.tabs a { margin-bottom: -1px; padding: .5rem .125rem; border-bottom: 2px solid transparent; color: var(--muted); font-weight: 500; text-decoration: none; }
.tabs a:hover, .tabs [aria-current] { color: var(--ink); }
.tabs [aria-current] { border-color: var(--accent); }
.about { margin-bottom: 1rem; color: var(--muted); font-size: .9375rem; }

.chart { margin-bottom: 1.25rem; padding: 1rem 1.25rem .625rem; }
.heading { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 1rem; font-size: .875rem; }
.heading h2 { font-size: inherit; font-weight: 600; }
.key + .key { margin-left: .75rem; }
.key::before { content: ""; display: inline-block; width: .625rem; height: .625rem; margin-right: .375rem; border-radius: 2px; background: var(--bar); }
.key.failures::before { background: var(--bad); }
.days { display: flex; gap: .4%; height: 4.5rem; margin-top: .75rem; }
.day { flex: 1; min-width: 0; border-bottom: 2px solid var(--line); }
.day.unkept { border-bottom-style: dotted; }
a.day { border: 0; }
a.day:hover { background: var(--soft); }
.day svg { display: block; width: 100%; height: 100%; transform: scaleY(-1); fill: var(--bar); }
.day rect { rx: 2px; }
.day .failures { fill: var(--bad); }
.day.outside svg { opacity: .3; }
.axis { display: flex; justify-content: space-between; margin-top: .25rem; color: var(--muted); font-size: .75rem; }

.filters { display: grid; grid-template-columns: 1.2fr 1fr 1fr .9fr 9.5rem 9.5rem auto; align-items: end; gap: .625rem; }
.filters div { min-width: 0; }
.more { margin-top: .375rem; }
.more > summary { position: static; width: fit-content; margin: 0; }
.more .filters { grid-template-columns: repeat(4, minmax(0, 1fr)) auto; }
input:disabled { background: var(--soft); }
label { display: block; margin-bottom: .125rem; font-size: .8125rem; }
input, select { width: 100%; height: 2.5rem; }
.chips { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem; margin-top: .875rem; list-style: none; font-size: .875rem; }
.chip { display: inline-block; padding: .25rem .75rem; border-radius: 1rem; background: var(--accent); color: var(--card); font-weight: 500; text-decoration: none; }
.chip::after { content: "×"; margin-left: .5rem; }

h3 { margin: 1.5rem 0 .5rem .25rem; color: var(--muted); font-size: .875rem; font-weight: 600; }
.entries { list-style: none; }
.entry { position: relative; display: grid; grid-template-columns: 1.75rem minmax(0, 1fr) auto 4.5rem; gap: 0 .875rem; padding: .75rem 1.125rem; }
.entry + .entry { border-top: 1px solid var(--line); }
.icon { width: 1.75rem; height: 1.75rem; padding: .375rem; border-radius: 50%; background: var(--soft); color: var(--muted);
  fill: none; stroke: currentColor; stroke-width: 1.5; stroke-linecap: round; stroke-linejoin: round; }
.created .icon { background: var(--good-soft); color: var(--good); }
.updated .icon { background: var(--info-soft); color: var(--info); }
.deleted .icon { background: var(--bad-soft); color: var(--bad); }
.failed .icon { background: var(--bad); color: var(--card); stroke-width: 2.2; }
.failed .sentence { color: var(--bad); }
.sentence { padding-top: .125rem; }
.sentence a, b { color: inherit; font-weight: 600; }
.sentence a { text-decoration-color: var(--edge); text-decoration-thickness: 1px; }
.sentence a:hover { color: var(--accent); text-decoration-color: currentColor; }
.value, .tag { padding: .1em .4em; border-radius: .3rem; background: var(--soft); -webkit-box-decoration-break: clone; box-decoration-break: clone; }
.tag { color: var(--muted); font-size: .75rem; }
.id { font-size: .8125em; font-weight: 400; }
mark { border-radius: .2rem; background: none; color: inherit; font-weight: 600; text-decoration: underline; }
.fold { grid-template-columns: 1.75rem minmax(0, 1fr) auto 5.25rem; }
.run { color: var(--muted); }
.fold .entries { margin: .5rem -1.125rem -.75rem 1.5rem; border-top: 1px solid var(--line); }
.times, time, summary { font-size: .875rem; line-height: 1.75rem; font-variant-numeric: tabular-nums; white-space: nowrap; }
details { grid-column: 1 / -1; min-width: 0; }
summary { position: absolute; top: .75rem; right: 1.125rem; color: var(--accent); list-style: none; cursor: pointer; }
summary::-webkit-details-marker { display: none; }
summary::after { content: ""; display: inline-block; margin: 0 .125rem .2rem .5rem; padding: .17rem; border: solid; border-width: 0 1.5px 1.5px 0; rotate: 45deg; }
[open] > summary::after { margin-bottom: 0; rotate: 225deg; }

.details { margin: .25rem 0 .5rem 2.625rem; font-size: .875rem; }
h4 { margin: 1rem 0 .375rem; font-size: .875rem; font-weight: 600; }
table, .whole { width: 100%; border: 1px solid var(--line); border-radius: .5rem; border-spacing: 0; overflow: hidden; table-layout: fixed; }
th, td, .whole { padding: .5rem .75rem; text-align: left; vertical-align: top; font-weight: 400; }
thead th { padding-block: .25rem; background: var(--soft); color: var(--muted); font-size: .8125rem; }
thead th:first-child { width: 28%; }
tbody th, td { border-top: 1px solid var(--line); }
td > bdi, dd > bdi { white-space: pre-wrap; }
.old { background: var(--bad-soft); } .old strong { color: var(--bad); }
.new { background: var(--good-soft); } .new strong { color: var(--good); }
td > p strong { margin-right: .25rem; }
.place { margin-left: .25rem; color: var(--muted); white-space: nowrap; }
.moved { background: var(--info-soft); } .moved strong { color: var(--info); }
dl { display: grid; grid-template-columns: fit-content(40%) minmax(0, 1fr); gap: .125rem 1rem; }
dt { overflow-wrap: break-word; min-width: 0; }
.members .members .members, td .members .members { display: block; }
.members .members .members dd, td .members .members dd { padding-left: .5rem; }
.items { list-style: none; }
.items > li + li:has(dl) { margin-top: .25rem; padding-top: .25rem; border-top: 1px solid var(--line); }
.note { margin-top: .5rem; }
.columns { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 0 2rem; }
.sealed { margin-bottom: .25rem; color: var(--good); }
.empty { margin-top: 1.5rem; padding: 3rem 1rem; color: var(--muted); text-align: center; }
.empty h3 { margin: 0; color: var(--ink); font-size: 1.125rem; }
.paging { display: flex; gap: .5rem; margin-top: 1.25rem; }
.older { margin-left: auto; }
.end { margin-top: 1.25rem; font-size: .875rem; text-align: center; }

@media (max-width: 60rem) {
  .filters { grid-template-columns: repeat(4, minmax(0, 1fr)); }
}
@media (max-width: 40rem) {
  body { padding: 1.25rem .875rem 2rem; }
  .tools, .tools a { flex: 1 1 auto; }
  .tools a { padding-inline: .5rem; font-size: .875rem; }
  .chart { padding-inline: .875rem; }
  .filters, .more .filters { grid-template-columns: repeat(2, minmax(0, 1fr)); gap: .375rem .625rem; }
  .filters button { grid-column: 1 / -1; margin-top: .25rem; }
  input, select { font-size: 1rem; }
  .entry { grid-template-columns: 1.75rem minmax(0, 1fr); gap: 0 .75rem; padding: .75rem .875rem .5rem; }
  .fold .entries { margin: 0 -.875rem -.5rem .75rem; }
  .times, time { grid-area: 2 / 2; align-self: start; }
  details { grid-area: 2 / 1 / auto / -1; }
  summary { position: relative; inset: 0; width: fit-content; margin-left: auto; }
  .details { margin: 0 0 .5rem; }
  .columns, table, tbody, tr, tbody th, td, .members .members { display: block; }
  .members .members dd { padding-left: .5rem; }
  thead { display: none; }
  tbody th { font-weight: 600; }
  tr:first-child th, td { border: 0; }
  td[data-title]::before { content: attr(data-title); display: block; color: var(--muted); font-size: .75rem; }
}
@media print {
  .tools, form, .paging, .back, summary { display: none; }
  .entry { break-inside: avoid; }
}
`;
