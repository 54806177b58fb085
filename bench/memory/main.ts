// Recall against exact search, and the time to assemble a context, on a namespace of many memories.

import "../environment.ts";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import type { Belay, Memory } from "@belay/client";
import { BenchError, reportFailure } from "../bench-error.ts";
import { withRig } from "../rig.ts";
import { inParallel, percentile, timed } from "../timing.ts";
import { readTranscript } from "../transcripts/files.ts";
import { syntheticTranscript } from "../transcripts/synthetic.ts";
import type { Transcript } from "../transcripts/transcript.ts";
import { embeddings, exactNearest } from "./vectors.ts";

const USAGE = "Usage: npm run bench:memory -- [--memories N] [--dimensions N] [--queries N] [FILE]";
const WRITERS = 8;
const NEIGHBOURS = 10;
const BUDGET_TOKENS = 32_000;

interface Settings {
  memories: number;
  dimensions: number;
  queries: number;
  transcript: Transcript;
}

function readSettings(): Settings {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      memories: { type: "string", default: "10000" },
      dimensions: { type: "string", default: "1536" },
      queries: { type: "string", default: "100" },
    },
  });
  const count = (text: string): number => {
    if (/^[1-9]\d*$/.test(text)) return Number(text);
    throw new BenchError(USAGE);
  };
  const [file] = positionals;
  return {
    memories: count(values.memories),
    dimensions: count(values.dimensions),
    queries: count(values.queries),
    transcript: file
      ? readTranscript(resolve(process.env.INIT_CWD ?? "", file))
      : syntheticTranscript(900),
  };
}

async function fill(memory: Memory, vectors: number[][]): Promise<void> {
  const pending = vectors.entries();
  await inParallel(WRITERS, async () => {
    for (const [index, embedding] of pending) {
      await memory.put(`${index}`, `Fact ${index}, learned in an earlier run.`, { embedding });
    }
  });
}

async function measure(belay: Belay, settings: Settings): Promise<string> {
  const source = embeddings(settings.dimensions);
  const take = (length: number): number[][] => Array.from({ length }, () => source.next().value);
  const [vectors, queries] = [take(settings.memories), take(settings.queries)];
  const memory = belay.memory("facts");
  await fill(memory, vectors);
  const session = await belay.start({ agentType: "bench" });
  await session.checkpoint({ messages: settings.transcript.messages.map((m) => JSON.parse(m)) });
  const request = {
    maxTokens: BUDGET_TOKENS,
    system: "You are a careful coding agent.",
    records: ["0", "1", "2"].map((key) => ({ namespace: "facts", key })),
    sessionId: session.id,
  };

  let found = 0;
  const times: Record<"with" | "without", number[]> = { with: [], without: [] };
  for (const query of queries) {
    const keys: string[] = [];
    const assemble = async (): Promise<void> => {
      const similar = { memory, query, limit: NEIGHBOURS };
      const { memories, records } = await belay.assembleContext({ ...request, similar });
      keys.push(...[...memories, ...records].map(({ key }) => key));
    };
    times.with.push(await timed(assemble));
    times.without.push(await timed(() => belay.assembleContext(request)));
    const exact = exactNearest(vectors, query, NEIGHBOURS);
    found += exact.filter((index) => keys.includes(`${index}`)).length;
  }

  const spread = (ms: number[]): string =>
    [0.5, 0.99].map((share) => `${percentile(ms, share).toFixed(0)} ms`).join(", ");
  const recall = found / (Math.min(NEIGHBOURS, vectors.length) * queries.length);
  return [
    "| Dimensions | Recall at 10 | `assembleContext`: p50, p99 | The same without the search |",
    "|---|---|---|---|",
    `| ${settings.dimensions} | ${recall.toFixed(3)} | ${spread(times.with)} | ${spread(times.without)} |`,
  ].join("\n");
}

try {
  const settings = readSettings();
  await withRig(
    async ({ belay }) => console.log(await measure(belay, settings)),
    settings.dimensions,
  );
} catch (error) {
  reportFailure(error, USAGE);
}
