import { type Comparison, percentile } from "../timing.ts";

export type Target = { atLeast: number } | { atMost: number };

export const COMPARISON_HEADING =
  "| What | Measured | Against | Ratio (middle half of the rounds) | Target |\n|---|---|---|---|---|";

function verdict(ratio: number, target: Target | undefined): string {
  if (!target) return "None";
  const [text, isMet] =
    "atLeast" in target
      ? [`At least ${target.atLeast}`, ratio >= target.atLeast]
      : [`At most ${target.atMost}`, ratio <= target.atMost];
  return `${text}: ${isMet ? "met" : "**missed**"}`;
}

export function comparisonRow(
  what: string,
  unit: string,
  { ours, theirs, ratios }: Comparison,
  target?: Target,
): string {
  const amount = (value: number): string => `${value.toFixed(value < 100 ? 1 : 0)} ${unit}`;
  const [low, ratio = 0, high] = [0.25, 0.5, 0.75].map((share) => percentile(ratios, share));
  const spread = `${ratio.toFixed(2)} (${low?.toFixed(2)} to ${high?.toFixed(2)})`;
  return `| ${what} | ${amount(ours)} | ${amount(theirs)} | ${spread} | ${verdict(ratio, target)} |`;
}
