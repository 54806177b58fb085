import type { ArchivePage as Answer, ArchivedSession } from "@belay/protocol";
import type { JSX } from "preact";
import { useAccount } from "../account.ts";
import { bytes } from "../format.ts";
import { ARCHIVE, Link, useAddress } from "../router.tsx";
import { Table, Time, Title } from "../ui/parts.tsx";
import { ShowMore, usePageCount } from "../ui/show-more.tsx";
import { Await, Empty } from "../ui/states.tsx";
import { TextFilters } from "../ui/text-filters.tsx";
import { useLoad } from "../use-load.ts";
import { ArchiveActions } from "./archive-actions.tsx";
import { PAGE, readPages } from "./session-pages.ts";

const FILTERS = { sessionId: "Session id", userId: "User" };

const COLUMNS = {
  Session: ({ sessionId, title }: ArchivedSession) => (
    <>
      <span class="strong">{title || sessionId}</span>
      {title && <div class="muted small">{sessionId}</div>}
    </>
  ),
  User: ({ userId }: ArchivedSession) => userId ?? <span class="muted">none</span>,
  Expired: ({ expiredAt }: ArchivedSession) => <Time at={expiredAt} />,
  Size: ({ sizeBytes }: ArchivedSession) => bytes(sizeBytes),
};

function NoArchive(): JSX.Element {
  return (
    <Empty title="This server has no archive">
      <p>
        An archive keeps sessions after they expire. To turn it on, give the server a directory:
      </p>
      <pre>belay serve --archive ./archive</pre>
      <p>
        On AWS, deploy with <code>BELAY_ARCHIVE</code> set to <code>true</code> or to{" "}
        <code>s3://bucket/prefix</code>. Then create sessions with <code>archive: true</code>.
      </p>
    </Empty>
  );
}

function NothingFound({ isFiltered }: { isFiltered: boolean }): JSX.Element {
  return isFiltered ? (
    <Empty title="No archived session matches">
      <p>An id has to be given in full.</p>
      <Link to={ARCHIVE}>Clear the filters</Link>
    </Empty>
  ) : (
    <Empty title="Nothing is archived yet">
      <p>
        A session with <code>archive: true</code> comes here once it has expired:
      </p>
      <pre>belay sessions create --agent-type demo --ttl 30d --archive</pre>
    </Empty>
  );
}

export function ArchivePage(): JSX.Element {
  const { api, canWrite } = useAccount();
  const filters = Object.fromEntries(
    [...useAddress().searchParams].filter(([name, value]) => Object.hasOwn(FILTERS, name) && value),
  );
  const [count, showMore] = usePageCount(JSON.stringify(filters));
  const archive = useLoad(
    async (options) => {
      const listing = api.archive.list({ ...filters, limit: PAGE }, options);
      let isOff = false;
      async function page(cursor?: string): Promise<Answer> {
        const answer: Answer = await listing.page(cursor);
        isOff = answer.isOff === true;
        return answer;
      }
      const pages = await readPages({ page }, count);
      return { ...pages, isOff, isFiltered: Object.keys(filters).length > 0 };
    },
    [filters, count],
    { delayMs: 150 },
  );
  const Actions = (archived: ArchivedSession): JSX.Element => (
    <ArchiveActions archived={archived} onTried={archive.reload} />
  );

  return (
    <>
      <Title>Archive</Title>
      <div class="filters">
        <TextFilters labels={FILTERS} />
        <button type="button" onClick={archive.reload}>
          Refresh
        </button>
      </div>
      <div class="card flush archive" aria-busy={!archive.isCurrent}>
        <Await loaded={archive}>
          {({ rows, hasMore, isOff, isFiltered }) => (
            <>
              {isOff && <NoArchive />}
              {!isOff && rows.length === 0 && !hasMore && <NothingFound isFiltered={isFiltered} />}
              {rows.length > 0 && (
                <Table
                  rows={rows}
                  keyOf={({ id }) => id}
                  columns={canWrite && !isOff ? { ...COLUMNS, Actions } : COLUMNS}
                />
              )}
              {hasMore && <ShowMore isBusy={!archive.isCurrent} onClick={showMore} />}
            </>
          )}
        </Await>
      </div>
    </>
  );
}
