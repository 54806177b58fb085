import { isBelayError } from "@belay/client";
import type { Command } from "commander";
import { connect } from "../../client/connect.ts";
import { type ClientOptions, clientCommand } from "../../client/define.ts";
import { openExport } from "../../files/export-input.ts";
import { inputName, STANDARD_STREAM } from "../../files/input.ts";
import { isGzipName, isReplaced, isStandardOutput, writeExact } from "../../files/output.ts";
import { nonEmpty } from "../../option-values.ts";
import { count, size } from "../../terminal/layout.ts";
import { print } from "../../terminal/print.ts";
import { withProgress } from "../../terminal/progress.ts";

const FRESH_STARTS = 2;

/** As when a prune or a rewind took away what the export had still to write. */
function needsFreshStart(error: unknown): boolean {
  return isBelayError(error, "unavailable") && error.status === undefined;
}

async function exportSession(
  id: string,
  options: ClientOptions & { output: string },
): Promise<void> {
  const { output: file } = options;
  const api = await connect(options);
  let bytes = 0;
  async function* counted(report: (text: string) => void): AsyncGenerator<Uint8Array, void> {
    bytes = 0;
    for await (const chunk of api.transfers.export(id)) {
      bytes += chunk.length;
      report(`Exported ${size(bytes)}`);
      yield chunk;
    }
  }
  await withProgress(async (report) => {
    for (let left = (await isReplaced(file)) ? FRESH_STARTS : 0; ; left--) {
      try {
        return await writeExact(file, counted(report));
      } catch (error) {
        if (left === 0 || !needsFreshStart(error)) throw error;
      }
    }
  });
  if (isStandardOutput(file)) return;
  const amount = size(bytes) + (isGzipName(file) ? " before gzip" : "");
  print(options, { id, file, bytes }, `Exported ${id} to ${file} (${amount}).`);
}

async function importSession(
  file: string,
  options: ClientOptions & { id?: string },
): Promise<void> {
  const text = await openExport(file);
  const api = await connect(options);
  try {
    const session = await withProgress((report) =>
      api.transfers.import(text, {
        id: options.id,
        onProgress: (bytes) => report(`Imported ${size(bytes)}`),
      }),
    );
    const contents = count(session.checkpointCount, "checkpoint");
    print(options, session, `Imported ${session.id} with ${contents}.`);
  } catch (error) {
    // The server knows the line and the cause, but not the file.
    if (isBelayError(error, "invalid_request")) {
      error.message = `Cannot import ${inputName(file)}: ${error.message}`;
    }
    throw error;
  }
}

export function addTransferCommands(sessions: Command): void {
  clientCommand(sessions, "export <session>", "Write a whole session as one NDJSON file.", [
    "belay sessions export order-7 -o order-7.ndjson",
    "belay sessions export order-7 -o order-7.ndjson.gz",
  ])
    .option("-o, --output <file>", "the file, or - for standard output", nonEmpty, STANDARD_STREAM)
    .action(exportSession);

  clientCommand(
    sessions,
    "import <file>",
    "Create a session from an export; - is standard input.",
    [
      "belay sessions import order-7.ndjson --id order-7-copy",
      "belay sessions import order-7.ndjson.gz",
    ],
  )
    .option("--id <id>", "the new session's id; the file's unless given")
    .action(importSession);
}
