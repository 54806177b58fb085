import { InvalidArgumentError } from "commander";

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (/^\d+$/.test(text) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function nonEmpty(text: string): string {
  if (text.trim()) return text;
  throw new InvalidArgumentError("Give a value, or leave the setting out.");
}

export function httpUrl(text: string): string {
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return text;
  throw new InvalidArgumentError("Give an http or https URL, such as http://127.0.0.1:8000.");
}

export function tableName(text: string): string {
  if (/^[\w.-]{3,255}$/.test(text)) return text;
  throw new InvalidArgumentError("A table name is 3 to 255 letters, digits, _, - or dots.");
}

export function onOrOff(text: string): boolean {
  if (/^(true|1|yes|on)$/i.test(text)) return true;
  if (/^(false|0|no|off)$/i.test(text)) return false;
  throw new InvalidArgumentError("Give true or false.");
}

export const positiveNumber: (text: string) => number = wholeNumber(1, Number.MAX_SAFE_INTEGER);

export function oneOf<Choice extends string>(choices: readonly Choice[]): (text: string) => Choice {
  return (text) => {
    const choice = choices.find((each) => each.toLowerCase() === text.toLowerCase());
    if (choice) return choice;
    throw new InvalidArgumentError(`Give one of ${choices.join(", ")}.`);
  };
}

export function seqOrLatest(text: string): number | "latest" {
  if (text.toLowerCase() === "latest") return "latest";
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a checkpoint's number, or latest.");
}

const UNIT_SECONDS: Record<string, number> = { "": 1, s: 1, m: 60, h: 3600, d: 86_400 };

/** Seconds. Not `null` for never, which commander would turn into an empty string. */
export type Duration = number | "never";

export function duration(text: string): Duration {
  if (text.toLowerCase() === "never") return "never";
  const [, amount, unit = ""] = /^([1-9]\d{0,8})([smhd]?)$/.exec(text) ?? [];
  if (amount) return Number(amount) * (UNIT_SECONDS[unit] as number);
  throw new InvalidArgumentError("Give a time such as 90s, 15m, 12h or 30d, or never.");
}

/** A `--ttl`, as the API takes it. */
export function ttlSecondsOf(ttl: Duration | undefined): number | null | undefined {
  return ttl === "never" ? null : ttl;
}

/** A time with its zone, or a duration from now. */
export function moment(text: string): string {
  const [, amount, unit = ""] = /^([1-9]\d{0,5})([smhd])$/.exec(text) ?? [];
  if (amount) {
    return new Date(Date.now() + Number(amount) * (UNIT_SECONDS[unit] as number) * 1000).toJSON();
  }
  // The server checks the rest, such as a day that the month lacks.
  if (/^\d{4}-\d\d-\d\dT.+(Z|[+-]\d\d:\d\d)$/.test(text) && Date.parse(text)) return text;
  throw new InvalidArgumentError(
    "Give a delay such as 15m, or a time such as 2030-01-31T09:00:00Z.",
  );
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function keyAndValue(
  text: string,
  earlier: Record<string, string> = {},
): Record<string, string> {
  const at = text.indexOf("=");
  if (at > 0) return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
  throw new InvalidArgumentError("Give key=value.");
}
