import "../environment.ts";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { BenchError, reportFailure } from "../bench-error.ts";
import { type Rig, withRig } from "../rig.ts";
import { readTranscript } from "../transcripts/files.ts";
import { syntheticTranscript } from "../transcripts/synthetic.ts";
import type { Transcript } from "../transcripts/transcript.ts";
import { appendTimes } from "./appends.ts";
import { bundleLoad } from "./bundle-load.ts";
import { cleanupTable } from "./cleanup.ts";
import { coldResume } from "./cold-resume.ts";
import { latencyTable } from "./latency.ts";
import { stepRows } from "./steps.ts";
import { COMPARISON_HEADING, comparisonRow } from "./targets.ts";
import { growingConversation, smallState } from "./throughput.ts";

const SYNTHETIC_STEPS = 900;

const PARTS: Record<string, (rig: Rig, transcript: Transcript) => Promise<string>> = {
  state: async (rig) =>
    comparisonRow("Checkpoints of a 1 KB state", "/s", await smallState(rig), { atLeast: 0.85 }),
  conversation: async (rig, transcript) => {
    const rates = await growingConversation(rig, transcript);
    return comparisonRow("Checkpoints of a 300 KB conversation", "/s", rates, { atLeast: 3 });
  },
  append: async (rig, transcript) => {
    const times = await appendTimes(rig, transcript, "appendMessages");
    return comparisonRow("An append at 900 KB, against 10 KB", "ms", times, { atMost: 2 });
  },
  handle: async (rig, transcript) => {
    const times = await appendTimes(rig, transcript, "handle");
    return comparisonRow("The same, giving a handle all the messages", "ms", times);
  },
  resume: async (rig, transcript) => {
    const times = await coldResume(rig, transcript);
    return comparisonRow("A cold resume, against parse and stringify", "ms", times, { atMost: 10 });
  },
  load: async (rig) =>
    comparisonRow("Loading the Lambda bundle", "ms", await bundleLoad(rig), { atMost: 1.5 }),
  steps: stepRows,
  latency: async (rig) => `\n${await latencyTable(rig)}`,
  cleanup: async (rig) => `\n${await cleanupTable(rig)}`,
};

const USAGE = `Usage: npm run bench:speed -- [--only PART]... [FILE]

FILE is a transcript, {"messages": [...]} or a bare array. Without one, a synthetic one is used.
The parts are ${Object.keys(PARTS).join(", ")}.`;

function readArguments(): { names: string[]; transcript: Transcript } {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { only: { type: "string", multiple: true } },
  });
  const names = values.only ?? Object.keys(PARTS);
  const [file, ...others] = positionals;
  if (others.length > 0 || !names.every((name) => name in PARTS)) throw new BenchError(USAGE);
  const transcript = file
    ? readTranscript(resolve(process.env.INIT_CWD ?? "", file))
    : syntheticTranscript(SYNTHETIC_STEPS);
  return { names, transcript };
}

// Through `exit`, so that its listeners stop PostgreSQL and remove the data.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(2));

try {
  const { names, transcript } = readArguments();
  await withRig(async (rig) => {
    console.log(COMPARISON_HEADING);
    for (const name of names) console.log(await PARTS[name]?.(rig, transcript));
  });
} catch (error) {
  reportFailure(error, USAGE);
}
