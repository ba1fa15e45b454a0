// An OpenID Connect provider for the tests. Its form takes any name; one that begins with `unverified` has such an address.
//
//   node oidc-provider.mjs FOLDER_WITH_NODE_MODULES PORT
import { createRequire } from "node:module";
import process from "node:process";

const [modules, port] = process.argv.slice(2);
const { default: Provider } = await import(createRequire(`${modules}/`).resolve("oidc-provider"));

const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [
    {
      client_id: "pipeyard",
      client_secret: "client-secret",
      // A native client may come back to any port of the loopback address.
      application_type: "native",
      redirect_uris: ["http://127.0.0.1/auth/callback"],
    },
  ],
  claims: { email: ["email", "email_verified"], profile: ["name"] },
  findAccount: (_context, sub) => ({
    accountId: sub,
    claims: () => ({ sub, email: "known@example.org", email_verified: !sub.startsWith("unverified") }),
  }),
});
provider.listen(Number(port), "127.0.0.1");
