import { isBelayError } from "@belay/client";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import {
  type Account,
  AccountContext,
  saveCredentials,
  savedCredentials,
  signIn,
} from "./account.ts";
import { NamespacesPage } from "./memory/namespaces.tsx";
import { RecordsPage } from "./memory/records.tsx";
import { ArchivePage } from "./pages/archive.tsx";
import { DocsPage } from "./pages/docs.tsx";
import { KeysPage } from "./pages/keys.tsx";
import { PipelinePage } from "./pages/pipeline.tsx";
import { SessionsPage } from "./pages/sessions.tsx";
import { SignInPage } from "./pages/sign-in.tsx";
import { ARCHIVE, HOME, Link, MEMORY, useAddress } from "./router.tsx";
import { SessionPage } from "./session/page.tsx";
import { Await, Empty } from "./ui/states.tsx";
import { useLoad } from "./use-load.ts";

function pageAt({ pathname, searchParams }: URL, account: Account): JSX.Element {
  if (account.scope === "admin") return <KeysPage />;
  const [, , kind, encodedId = ""] = pathname.split("/");
  // Of the characters that an id can have, only these two are ever encoded.
  const id = encodedId.replace(/%3A|%40/gi, decodeURIComponent);
  if (!kind) return <SessionsPage />;
  if (kind === "sessions" && id) return <SessionPage key={id} id={id} />;
  if (kind === "pipelines" && id) return <PipelinePage key={id} id={id} />;
  if (kind === "archive" && !id) return <ArchivePage />;
  if (kind === "memory" && !id) {
    const namespace = searchParams.get("namespace");
    return namespace ? <RecordsPage key={namespace} namespace={namespace} /> : <NamespacesPage />;
  }
  return (
    <Empty title="There is no such page" level={1}>
      {kind === "keys" && (
        <p>Keys are managed with the admin key. Sign out, and sign in with that.</p>
      )}
      <Link to={HOME}>Go to the sessions</Link>
    </Empty>
  );
}

export function App(): JSX.Element {
  const address = useAddress();
  const [signIns, setSignIns] = useState(0);
  const isDocs = address.pathname.startsWith("/docs");
  const signedIn = useLoad(async () => {
    const credentials = savedCredentials();
    if (!credentials) return { account: undefined, refusal: undefined };
    return signIn(credentials).then(
      (account) => ({ account, refusal: undefined }),
      (refusal: unknown) => {
        if (
          !isBelayError(refusal, "unauthenticated", "forbidden", "invalid_request", "configuration")
        )
          throw refusal;
        return { account: undefined, refusal };
      },
    );
  }, [signIns]);
  const account = signedIn.data?.account;
  const isAdmin = account?.scope === "admin";
  const isMemory = !isAdmin && address.pathname.startsWith(MEMORY);
  const isArchive = !isAdmin && address.pathname.startsWith(ARCHIVE);
  const change = (credentials: Parameters<typeof saveCredentials>[0]): void => {
    saveCredentials(credentials);
    setSignIns(signIns + 1);
  };

  return (
    <>
      <header class="top">
        <Link to={HOME} class="brand">
          <img src="/console/assets/icon.svg" alt="" width="24" height="24" /> Belay
        </Link>
        <nav aria-label="Main">
          <Link to={HOME} isCurrent={!isDocs && !isMemory && !isArchive}>
            {isAdmin ? "Keys" : "Sessions"}
          </Link>
          {!isAdmin && (
            <Link to={MEMORY} isCurrent={isMemory}>
              Memory
            </Link>
          )}
          {!isAdmin && (
            <Link to={ARCHIVE} isCurrent={isArchive}>
              Archive
            </Link>
          )}
          <Link to="/docs" isCurrent={isDocs}>
            API
          </Link>
        </nav>
        {account && (
          <div class="who">
            <span class="muted organization">{account.organizationId ?? "Admin"}</span>
            {account.scope === "read" && <span class="muted">(read only)</span>}
            <button type="button" onClick={() => change(undefined)}>
              Sign out
            </button>
          </div>
        )}
      </header>
      <main>
        {isDocs ? (
          <DocsPage />
        ) : (
          <Await loaded={signedIn}>
            {({ account, refusal }) =>
              account ? (
                <AccountContext.Provider value={account}>
                  {pageAt(address, account)}
                </AccountContext.Provider>
              ) : (
                <SignInPage refusal={refusal} onSubmit={change} />
              )
            }
          </Await>
        )}
      </main>
    </>
  );
}
