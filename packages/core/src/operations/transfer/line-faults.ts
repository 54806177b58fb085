// What an import says of a line that it cannot take.

import {
  BelayError,
  type ExportLine,
  hasCode,
  JsonSyntaxError,
  kindOfFile,
  OTHER_FILES,
  type OtherFile,
} from "@belay/protocol";
import type { LineParser } from "./lines.ts";

/** Names the line in anything that is the file's fault. */
export function faultAtLine(line: number, error: unknown): unknown {
  if (
    !(error instanceof JsonSyntaxError) &&
    !hasCode(error, "invalid_request", "not_found", "too_large")
  )
    return error;
  const code = hasCode(error, "too_large") ? "too_large" : "invalid_request";
  return new BelayError(code, `Line ${line} of the export: ${error.message.replace(/\.$/, "")}.`);
}

const ADVICE: Partial<Record<OtherFile, string>> = {
  gzip: "Send pieces of the plain file",
  transcript: "Save its messages with POST /v1/sessions/{id}/checkpoints",
};

/** A first line that fails is most often of another kind of file, where its fields say nothing. */
export function parseLine(parse: LineParser, bytes: Uint8Array, number: number): ExportLine {
  try {
    return parse(bytes);
  } catch (error) {
    const kind = number === 1 ? kindOfFile(bytes) : "export";
    if (kind === "export") throw error;
    const advice = ADVICE[kind] ?? "Send a file as GET /v1/sessions/{id}/export gives it";
    throw new BelayError(
      "invalid_request",
      `it is not a kind of line that an export has. The file is ${OTHER_FILES[kind]}. ${advice}`,
    );
  }
}
