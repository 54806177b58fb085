import type { AgentSession, Exact, ListSessionsQuery } from "@belay/client";
import { SESSION_STATUSES } from "@belay/protocol";
import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { useAccount } from "../account.ts";
import { HOME, Link, pipelinePath, sessionPath, setQuery, useAddress } from "../router.tsx";
import { Status, Table, Time, Title } from "../ui/parts.tsx";
import { ShowMore, usePageCount } from "../ui/show-more.tsx";
import { Await, Empty } from "../ui/states.tsx";
import { TextFilters } from "../ui/text-filters.tsx";
import { REFRESH_MS, useLoad } from "../use-load.ts";
import { PAGE, readPages } from "./session-pages.ts";
import { UnclaimedWork } from "./unclaimed.tsx";
import { WaitFilter, WaitsFor } from "./waits-for.tsx";

const VIEWS = { All: "", "Needs approval": "awaitingResponse", Stalled: "stalled" };
const TEXT_FILTERS = { agentType: "Agent", userId: "User", pipelineId: "Pipeline" };
const FILTER =
  /^(status|stalled|awaitingResponse|waitingFor|agentType|userId|pipelineId|sort|metadata\..+)$/;

type Session = Exact<AgentSession>;

function Name({ id, title, pipelineId, parentId }: Session): JSX.Element {
  return (
    <>
      <Link to={sessionPath(id)} class="session-link">
        <span class="strong">{title || id}</span> {title && <span class="id small">{id}</span>}
      </Link>
      <div class="muted small">
        {parentId && <Link to={sessionPath(parentId)}>child of {parentId}</Link>}
        {parentId && pipelineId && " · "}
        {pipelineId && <Link to={pipelinePath(pipelineId)}>pipeline {pipelineId}</Link>}
      </div>
    </>
  );
}

const COLUMNS = {
  Session: Name,
  Status: (session: Session) => <Status session={session} />,
  "Waits for": (session: Session) => <WaitsFor session={session} />,
  Agent: ({ agentType }: Session) => agentType,
  "Last checkpoint": ({ latestCheckpoint }: Session) =>
    latestCheckpoint ? (
      <>
        <span class="muted">#{latestCheckpoint.seq}</span> {latestCheckpoint.step}
      </>
    ) : (
      <span class="muted">none</span>
    ),
  Activity: ({ updatedAt }: Session) => <Time at={updatedAt} />,
  Expires: ({ expiresAt }: Session) => <Time at={expiresAt} />,
};

function Filters({ query }: { query: URLSearchParams }): JSX.Element {
  const view = Object.values(VIEWS).find((name) => query.get(name) === "true") ?? "";
  return (
    <div class="filters">
      <nav class="tabs" aria-label="Views">
        {Object.entries(VIEWS).map(([label, name]) => (
          <Link key={name} to={name ? `${HOME}?${name}=true` : HOME} isCurrent={name === view}>
            {label}
          </Link>
        ))}
      </nav>
      <label>
        Status
        <select
          name="status"
          value={query.get("status") ?? ""}
          onChange={(event) => setQuery({ status: event.currentTarget.value })}
        >
          <option value="">Any</option>
          {SESSION_STATUSES.map((status) => (
            <option key={status}>{status}</option>
          ))}
        </select>
      </label>
      <WaitFilter query={query} />
      <TextFilters labels={TEXT_FILTERS} />
    </div>
  );
}

function FirstSession(): JSX.Element {
  return (
    <Empty title="No sessions yet">
      <p>
        Run <code>belay demo</code> to watch an agent survive a crash, or make one yourself:
      </p>
      <pre>{`curl ${location.origin}/v1/sessions \\\n  -H "Authorization: Bearer $BELAY_API_KEY" \\\n  -d '{"agentType": "demo"}'`}</pre>
    </Empty>
  );
}

/** `fresh`, in the order that was on show. New ones go to the end until the reader leaves. */
function inKnownOrder<Row extends { id: string }>(fresh: Row[], order: string[]): Row[] {
  const place = ({ id }: Row): number => (order.includes(id) ? order.indexOf(id) : order.length);
  return fresh.toSorted((a, b) => place(a) - place(b));
}

export function SessionsPage(): JSX.Element {
  const { api } = useAccount();
  const { searchParams } = useAddress();
  const filters = Object.fromEntries([...searchParams].filter(([name]) => FILTER.test(name)));
  const listId = JSON.stringify(filters);
  const [count, showMore] = usePageCount(listId);
  const list = useRef<HTMLDivElement>(null);
  const shown = useRef({ filters: "", order: [] as string[] });
  const sessions = useLoad(
    async (options) => {
      const query = { ...(filters as ListSessionsQuery), limit: PAGE };
      const readAt = Date.now();
      const fresh = await readPages(api.sessions.list(query, options), count);
      // Rows hold still under a reader: one who has scrolled, is pointing at them, or is among them.
      const isReading = scrollY > 0 || list.current?.matches(":hover, :focus-within");
      const isSameList = shown.current.filters === listId;
      const rows = inKnownOrder(fresh.rows, isReading && isSameList ? shown.current.order : []);
      shown.current = { filters: listId, order: rows.map(({ id }) => id) };
      return { ...fresh, rows, readAt };
    },
    [filters, count],
    { refreshMs: (pages) => pages?.refreshMs ?? REFRESH_MS, delayMs: 150 },
  );

  return (
    <>
      <Title>Sessions</Title>
      <UnclaimedWork shown={sessions.data} />
      <Filters query={searchParams} />
      <div class="card flush sessions" ref={list} aria-busy={!sessions.isCurrent}>
        <Await loaded={sessions}>
          {({ rows, hasMore, isCutShort }) => {
            const more = hasMore && (
              <ShowMore
                label={isCutShort ? "Look further" : undefined}
                isBusy={!sessions.isCurrent}
                onClick={showMore}
              />
            );
            if (rows.length === 0 && hasMore)
              return <Empty title="No match among the newest sessions">{more}</Empty>;
            if (rows.length === 0 && Object.keys(filters).length === 0) return <FirstSession />;
            if (rows.length === 0)
              return (
                <Empty title="No session matches">
                  <Link to={HOME}>Clear the filters</Link>
                </Empty>
              );
            return (
              <>
                <Table rows={rows} keyOf={({ id }) => id} columns={COLUMNS} />
                {more}
              </>
            );
          }}
        </Await>
      </div>
    </>
  );
}
