import { BelayError } from "../errors.ts";
import { fromBase64 } from "./base64.ts";
import { assemble, classOf, type ErrorClass } from "./error-parts.ts";
import { hasRichValues, TAG } from "./tag.ts";

export interface Reviving {
  errorClasses?: readonly ErrorClass[] | undefined;
  /** Hears of an error whose own class is not known. */
  onUnknownClass?: (name: string) => void;
}

type Fields = Record<string, unknown>;

function instanceOf(stored: Fields, { errorClasses, onUnknownClass }: Reviving): object {
  const classes = stored.classes as string[];
  const { known, isExact } = classOf(classes, errorClasses ?? []);
  if (!isExact && classes.includes("Error")) onUnknownClass?.(classes[0] as string);
  return assemble(
    { classes, shown: stored.fields as Fields, hidden: stored.hidden as Fields },
    known,
  );
}

function revive(kind: unknown, value: unknown, reviving: Reviving): unknown {
  switch (kind) {
    case "undefined":
      return undefined;
    case "BigInt":
      return BigInt(value as string);
    case "Number":
      return Number(value);
    case "Date":
      return new Date((value as string | null) ?? Number.NaN);
    case "Map":
      return new Map(value as [unknown, unknown][]);
    case "Set":
      return new Set(value as unknown[]);
    case "Uint8Array":
      return fromBase64(value as string);
    case "Buffer": {
      const bytes = fromBase64(value as string);
      const { Buffer } = globalThis as { Buffer?: { from(bytes: ArrayBufferLike): Uint8Array } };
      return Buffer?.from(bytes.buffer) ?? bytes;
    }
    case "ArrayBuffer":
      return fromBase64(value as string).buffer;
    case "Instance":
      return instanceOf(value as Fields, reviving);
    default:
      throw new BelayError("invalid_state", `A stored value is a ${kind}. Upgrade the Belay SDK.`);
  }
}

/** The value that `valueText` or `thrownText` wrote. */
export function readValue<Value = unknown>(text: string, reviving: Reviving = {}): Value {
  if (!hasRichValues(text)) return JSON.parse(text);
  // Parsing would lose the spelling, so each tag first gets a key that no value has.
  const key = crypto.randomUUID();
  function walk(node: unknown): unknown {
    if (typeof node !== "object" || node === null) return node;
    const fields = node as Fields;
    for (const name of Object.keys(fields)) fields[name] = walk(fields[name]);
    return key in fields ? revive(fields[key], fields.value, reviving) : node;
  }
  return walk(JSON.parse(text.replaceAll(TAG, `{"${key}":`))) as Value;
}
