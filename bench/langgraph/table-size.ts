import { ScanCommand } from "@aws-sdk/lib-dynamodb";
import { connectToEngine } from "@belay/cli";
import { itemBytes } from "../item-size.ts";
import { sum } from "../meter.ts";

/** The size of every item in the tables, keys included. */
export async function tableBytes(endpoint: string, tables: string[]): Promise<number> {
  const client = connectToEngine(endpoint);
  let bytes = 0;
  try {
    for (const TableName of tables) {
      let start: Record<string, unknown> | undefined;
      do {
        const page = await client.send(new ScanCommand({ TableName, ExclusiveStartKey: start }));
        bytes += sum(page.Items ?? [], itemBytes);
        start = page.LastEvaluatedKey;
      } while (start);
    }
    return bytes;
  } finally {
    client.destroy();
  }
}
