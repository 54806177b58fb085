/** In DynamoDB's order, which is that of UTF-8 bytes. JavaScript's `<` goes by UTF-16. */
export function sortsBefore(key: string, other: string): boolean {
  return Buffer.compare(Buffer.from(key), Buffer.from(other)) < 0;
}
