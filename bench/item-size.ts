// DynamoDB's rules for the size of an item.

function total(values: unknown[]): number {
  return values.reduce<number>((bytes, value) => bytes + valueBytes(value), 0);
}

function valueBytes(value: unknown): number {
  if (typeof value === "string") return Buffer.byteLength(value);
  if (typeof value === "number") return 1 + Math.ceil(String(value).length / 2);
  if (value instanceof Uint8Array) return value.length;
  if (value instanceof Set) return total([...value]);
  if (Array.isArray(value)) return 3 + value.length + total(value);
  if (typeof value !== "object" || value === null) return 1;
  return 3 + fieldsOf(value).length + itemBytes(value);
}

function fieldsOf(item: object): [string, unknown][] {
  return Object.entries(item).filter(([, value]) => value !== undefined);
}

export function itemBytes(item: object): number {
  return total(fieldsOf(item).flat());
}
