import Link from "next/link";
import type { ReactNode } from "react";
import { currentUser } from "@/lib/session";
import { signOut } from "./actions";
import "./style.css";

export const metadata = { title: "Surveys", icons: "data:," };

export default async function Layout({ children }: { children: ReactNode }) {
  const user = await currentUser();
  return (
    <html lang="en">
      <body>
        <header>
          <strong>formbricks-audit-log</strong>
          {user && (
            <>
              <nav>
                <Link href="/">Surveys</Link>
                <a href="/audit">Audit log</a>
              </nav>
              <form action={signOut}>
                <span className="muted">{user.email}</span>
                <button className="plain">Sign out</button>
              </form>
            </>
          )}
        </header>
        <main>{children}</main>
      </body>
    </html>
  );
}
