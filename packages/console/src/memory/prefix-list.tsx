import type { Listing, PrefixQuery, RequestOptions } from "@belay/client";
import { LIMITS } from "@belay/protocol";
import type { ComponentChildren, JSX } from "preact";
import { setQuery, useAddress } from "../router.tsx";
import { ShowMore, usePageCount } from "../ui/show-more.tsx";
import { Await, Empty } from "../ui/states.tsx";
import { type Loaded, useLoad } from "../use-load.ts";

const PAGE = 25;

interface Shown<Item> {
  items: Item[];
  hasMore: boolean;
  /** The prefix that these were loaded for, which trails the one being typed. */
  prefix: string;
}

export interface PrefixListing<Item> extends Loaded<Shown<Item>> {
  prefix: string;
  showMore(): void;
}

/** What starts with the prefix in the address. It is not polled, since values can be large. */
export function usePrefixListing<Item>(
  list: (query: PrefixQuery, options: RequestOptions) => Listing<Item>,
): PrefixListing<Item> {
  const prefix = useAddress().searchParams.get("prefix") ?? "";
  const [pages, showMore] = usePageCount(prefix);
  const count = pages * PAGE;
  const loaded = useLoad(
    async (options) => {
      const query = { prefix: prefix || undefined, limit: Math.min(LIMITS.pageItems, count + 1) };
      const items = await list(query, options).toArray(count + 1);
      return { items: items.slice(0, count), hasMore: items.length > count, prefix };
    },
    [prefix, count],
    { delayMs: 150 },
  );
  return { ...loaded, prefix, showMore };
}

export function PrefixList<Item>(props: {
  listing: PrefixListing<Item>;
  /** What the prefix is of. */
  noun: "Namespace" | "Key";
  whenEmpty: ComponentChildren;
  children: (items: Item[]) => ComponentChildren;
}): JSX.Element {
  const { listing, noun } = props;
  const noMatch = (
    <Empty title={`No ${noun.toLowerCase()} starts with that`}>
      <button type="button" class="link" onClick={() => setQuery({ prefix: undefined })}>
        Clear the prefix
      </button>
    </Empty>
  );
  return (
    <>
      <div class="filters prefix">
        <label>
          {noun} starts with
          <input
            type="search"
            autocapitalize="off"
            spellcheck={false}
            value={listing.prefix}
            onInput={(event) => setQuery({ prefix: event.currentTarget.value })}
          />
        </label>
        <button type="button" onClick={listing.reload}>
          Refresh
        </button>
      </div>
      <div class="card flush" aria-busy={!listing.isCurrent}>
        <Await loaded={listing}>
          {({ items, hasMore, prefix }) => {
            if (items.length === 0) return prefix ? noMatch : props.whenEmpty;
            return (
              <>
                {props.children(items)}
                {hasMore && <ShowMore isBusy={!listing.isCurrent} onClick={listing.showMore} />}
              </>
            );
          }}
        </Await>
      </div>
    </>
  );
}
