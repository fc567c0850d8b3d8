// Draws the lines of JSON that the scale simulation prints, from standard input, as one SVG.
import { readFileSync } from 'node:fs';

const runs = readFileSync(0, 'utf8').trim().split('\n').map((line) => JSON.parse(line));
const [WIDTH, HEIGHT, LEFT, TOP] = [340, 220, 60, 40];
const COLOURS = ['#1b6ca8', '#c8501e', '#4d4d4d'];

/** Each series is a name, points, a colour's index, and whether it is dashed. */
function chart(offset, title, xLabel, ticks, series) {
  const points = series.flatMap(([, list]) => list);
  const highest = Math.max(...points.map(([, y]) => y));
  const unit = 10 ** Math.floor(Math.log10(highest)) / 2.5;
  const [maxX, maxY] = [Math.max(...ticks), Math.ceil(highest / unit) * unit];
  const at = ([x, y]) => [(x / maxX) * WIDTH, HEIGHT - (y / maxY) * HEIGHT].map((value) => value.toFixed(1));
  const text = (x, y, anchor, content) => `<text x="${x}" y="${y}" text-anchor="${anchor}">${content}</text>`;
  const grid = [0, 1, 2, 3, 4].map((step) => {
    const [, y] = at([0, (maxY * step) / 4]);
    return `<path d="M0 ${y}H${WIDTH}" stroke="#ddd"/>${text(-6, Number(y) + 4, 'end', ((maxY * step) / 4).toLocaleString('en-US'))}`;
  });
  const lines = series.map(([name, list, colour, dashed], index) => {
    const style = `fill="none" stroke="${COLOURS[colour]}" stroke-width="2"${dashed ? ' stroke-dasharray="5 4"' : ''}`;
    const y = HEIGHT + 56 + 16 * index;
    return `<polyline points="${list.map(at).join(' ')}" ${style}/><path d="M0 ${y - 4}h28" ${style}/>${text(36, y, 'start', name)}`;
  });
  const labels = ticks.map((x) => text(at([x, 0])[0], HEIGHT + 16, 'middle', x));
  const parts = [text(0, -16, 'start', title), ...grid, ...labels, text(WIDTH / 2, HEIGHT + 34, 'middle', xLabel), ...lines];
  return `<g transform="translate(${LEFT + offset} ${TOP})">\n${parts.join('\n')}\n</g>`;
}

/** The mean over the seeds, for each size. */
function bySize(name) {
  const chosen = runs.filter((run) => run.case === name);
  const mean = (list) => list.reduce((sum, run) => sum + run.perSecond, 0) / list.length;
  const sizes = [...new Set(chosen.map((run) => run.validators))].sort((a, b) => a - b);
  return sizes.map((n) => [n, mean(chosen.filter((run) => run.validators === n))]);
}

const intervals = (name) => runs.find((run) => run.case === name && run.validators === 16).intervalMillis.map((ms, i) => [i / 10, ms]);

const throughput = chart(0, 'Transactions a second (simulated)', 'validators', bySize('saturated').map(([n]) => n), [
  ['Fairlane', bySize('saturated'), 0],
  ['Fairlane, f faulty', bySize('attacked'), 0, true],
  ['Pull-based, no stamps', bySize('pull'), 1],
  ['Pull-based, f faulty', bySize('pull-attacked'), 1, true],
]);
const pace = chart(WIDTH + 90, 'Dispersal interval in ms, 16 validators (simulated)', 'seconds', [0, 8, 16, 24], [
  ['Steady links', intervals('saturated'), 0],
  ['Fluctuating links', intervals('fluctuating'), 1],
  ['All clients on this validator', intervals('one-entry'), 2],
]);
const size = `width="${2 * WIDTH + 180}" height="${HEIGHT + 160}"`;
console.log(`<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">\n<rect ${size} fill="#fff"/>\n${throughput}\n${pace}\n</svg>`);
