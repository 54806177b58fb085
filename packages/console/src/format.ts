const TIME_UNITS: [name: string, seconds: number][] = [
  ["y", 31_557_600],
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
];

/** In its largest unit, such as "3 min". */
export function duration(ms: number, decimals = 1): string {
  if (Math.abs(ms) < 1000) return `${Math.round(Math.abs(ms))} ms`;
  const seconds = Math.abs(ms) / 1000;
  const [name, size] = TIME_UNITS.find(([, unit]) => seconds >= unit) ?? ["s", 1];
  const count = seconds / size;
  return `${count < 10 ? Number(count.toFixed(decimals)) : Math.round(count)} ${name}`;
}

export function relativeTime(time: string): string {
  const ms = Date.parse(time) - Date.now();
  if (Math.abs(ms) < 2000) return "now";
  return ms > 0 ? `in ${duration(ms, 0)}` : `${duration(ms, 0)} ago`;
}

export function clockTime(time: number): string {
  return new Date(time).toTimeString().slice(0, 8);
}

export function dateAndTime(time: string | number): string {
  return new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" });
}

export function bytes(count: number): string {
  if (count < 1024) return `${Math.round(count)} B`;
  return count < 2 ** 20
    ? `${(count / 1024).toFixed(1)} KiB`
    : `${(count / 2 ** 20).toFixed(1)} MiB`;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
