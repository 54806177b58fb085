import { decodeHead } from "../../items/sessions/item.ts";
import type { SessionHead } from "../../items/sessions/session.ts";
import type { Item } from "../../table/items.ts";
import { Damage } from "../../table/values/damage.ts";

/** For a reader of many sessions, which one that is damaged must not fail. */
export function headOrDamage(item: Item): SessionHead | Damage {
  try {
    return decodeHead(item);
  } catch (error) {
    if (error instanceof Damage) return error;
    throw error;
  }
}
