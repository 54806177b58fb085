// An item may hold the bytes of an image or a file, which JSON cannot. They are stored as base64.

import type { AgentInputItem } from "@openai/agents";
import { isObject } from "../fields.ts";
import { isPlainObject, toJsonText } from "../json.ts";
import { fromBase64, toBase64 } from "../values/base64.ts";

const BYTES = "$bytes";
/** The mark, or a key of the caller's that looks like it and so gets one more "$". */
const LIKE_THE_MARK = /^\$+bytes$/;

function mapObject(
  value: unknown,
  rename: (name: string) => string,
  convert: (member: unknown) => unknown,
): unknown {
  if (Array.isArray(value)) return value.map(convert);
  if (!isObject(value) || !isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, member]) => [
      LIKE_THE_MARK.test(name) ? rename(name) : name,
      convert(member),
    ]),
  );
}

function pack(value: unknown): unknown {
  if (value instanceof Uint8Array) return { [BYTES]: toBase64(value) };
  return mapObject(value, (name) => `$${name}`, pack);
}

function unpack(value: unknown): unknown {
  const bytes = (value as Record<string, unknown> | null)?.[BYTES];
  if (typeof bytes === "string") return fromBase64(bytes);
  return mapObject(value, (name) => name.slice(1), unpack);
}

export function encodeItems(items: AgentInputItem[]): string {
  return toJsonText(pack(items), "items");
}

export function decodeItems(stored: unknown[] | null | undefined): AgentInputItem[] {
  return unpack(stored ?? []) as AgentInputItem[];
}
