// Writes exact bytes to a file, whole or not at all, or to a pipe. A `.gz` file is gzipped.

import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { type FileHandle, open, realpath, rename, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pipeline as chain, Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { isatty } from "node:tty";
import { createGzip } from "node:zlib";
import type { Chunks } from "@belay/protocol";
import { CommandError } from "../command-error.ts";
import { causeOf } from "../file-error.ts";
import { expandHome } from "./home.ts";
import { STANDARD_STREAM } from "./input.ts";

const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export function isStandardOutput(path: string): boolean {
  return path === STANDARD_STREAM || path === "/dev/stdout";
}

/** Whether a failed write leaves nothing there, as it does not in a pipe or a device. */
export async function isReplaced(path: string): Promise<boolean> {
  if (isStandardOutput(path)) return false;
  return (await stat(expandHome(path)).catch(() => undefined))?.isFile() ?? true;
}

export function isGzipName(path: string): boolean {
  return /\.gz$/i.test(path);
}

async function* gzipped(chunks: Chunks): AsyncGenerator<Uint8Array, void> {
  // A failure of the source is thrown by the reading of the last stream.
  yield* chain(Readable.from(chunks), createGzip(), () => {});
}

function refuseTerminal(descriptor: number): void {
  if (!isatty(descriptor)) return;
  throw new CommandError("Exact bytes are not safe on a terminal. Name a file, or use a pipe.");
}

async function fill(file: FileHandle, chunks: Chunks): Promise<void> {
  for await (const chunk of chunks) await file.writeFile(chunk);
}

async function replaceFile(path: string, chunks: Chunks, mode: number | undefined): Promise<void> {
  const draft = join(dirname(path), `.belay-${randomUUID()}.tmp`);
  const removeDraft = (): void => rmSync(draft, { force: true });
  const onSignal = (signal: NodeJS.Signals): void => {
    removeDraft();
    process.kill(process.pid, signal);
  };
  const file = await open(draft, "wx", mode);
  for (const signal of ENDING_SIGNALS) process.once(signal, onSignal);
  try {
    await fill(file, chunks)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(draft, path);
  } finally {
    removeDraft();
    for (const signal of ENDING_SIGNALS) process.off(signal, onSignal);
  }
}

async function writeToPath(path: string, chunks: Chunks): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  if (!existing) return replaceFile(path, chunks, undefined);
  if (existing.isFile()) return replaceFile(await realpath(path), chunks, existing.mode);
  // A named pipe or a device must be written to, not replaced.
  const file = await open(path, "w");
  try {
    refuseTerminal(file.fd);
    await fill(file, chunks);
  } finally {
    await file.close();
  }
}

export async function writeExact(path: string, chunks: Chunks): Promise<void> {
  if (isStandardOutput(path)) {
    refuseTerminal(process.stdout.fd);
    return pipeline(chunks, process.stdout, { end: false });
  }
  try {
    await writeToPath(expandHome(path), isGzipName(path) ? gzipped(chunks) : chunks);
  } catch (error) {
    if (!(error instanceof Error && "syscall" in error)) throw error;
    throw new CommandError(`Cannot write ${path}: ${causeOf(error)}.`);
  }
}
