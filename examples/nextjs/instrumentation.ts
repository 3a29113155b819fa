export async function register() {
  if (process.env.NEXT_RUNTIME !== "nodejs") return;
  const { configure } = await import("formbricks-audit-log");
  configure({ name: "example", includeIds: true, includePrevious: true });
}
