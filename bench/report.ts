import { type Figure, verdictOf } from "./benchmark.ts";
import { sum } from "./meter.ts";
import type { Transcript } from "./transcripts/transcript.ts";

const COLUMN_WIDTH = 10;

function formatNumber(value: number | undefined): string {
  if (value === undefined) return "-";
  return Number.isInteger(value) ? String(value) : value.toFixed(2);
}

export function describeTranscripts(transcripts: Transcript[]): string {
  const messages = transcripts.flatMap((transcript) => transcript.messages);
  const bytes = sum(messages, (message) => Buffer.byteLength(message));
  const names = transcripts.length === 1 ? transcripts[0]?.name : `${transcripts.length} files`;
  return `Replaying ${names}: ${messages.length} steps, ${bytes} bytes of messages.`;
}

/** One table for each thing measured, with a row for each scenario. */
export function formatFigures(figures: Figure[]): string {
  const nameWidth = Math.max(...figures.map((figure) => figure.scenario.length));
  const row = (name: string, cells: string[], note = ""): string => {
    const columns = cells.map((cell) => cell.padStart(COLUMN_WIDTH)).join("");
    return `  ${name.padEnd(nameWidth)}${columns}  ${note}`.trimEnd();
  };
  const figureRow = (figure: Figure): string => {
    const cells = [formatNumber(figure.value), formatNumber(figure.budget), verdictOf(figure)];
    return row(figure.scenario, cells, figure.note);
  };
  const table = (what: string): string => {
    const rows = figures.filter((figure) => figure.what === what).map(figureRow);
    return [what, row("", ["measured", "budget", "verdict"]), ...rows].join("\n");
  };
  return [...new Set(figures.map((figure) => figure.what))].map(table).join("\n\n");
}

export const MARKDOWN_HEADING =
  "| What | Case | Measured | Target | Detail |\n|---|---|---|---|---|";

export function formatMarkdown(figures: Figure[]): string {
  const row = (figure: Figure, index: number): string => {
    const { what, scenario, value, budget, note = "" } = figure;
    const verdict = verdictOf(figure) === "ok" ? "met" : "**missed**";
    const target = budget === undefined ? "None" : `At most ${budget}: ${verdict}`;
    const heading = what === figures[index - 1]?.what ? "" : what;
    return `| ${[heading, scenario, formatNumber(value), target, note].join(" | ")} |`;
  };
  return figures.map(row).join("\n");
}

export function formatCount(count: number): string {
  return count.toLocaleString("en-US");
}

export function conclude(figures: Figure[]): { summary: string; exitCode: number } {
  const misses = figures.filter((figure) => verdictOf(figure) === "MISS").length;
  if (misses === 0) return { summary: "Every budget is met.", exitCode: 0 };
  return { summary: `Over budget: ${misses} of the figures above.`, exitCode: 1 };
}
