import { deleteSurvey, updateSurvey } from "@/app/actions";
import { requireUser } from "@/lib/session";
import { STATUSES, getSurvey } from "@/lib/surveys";

export default async function EditSurvey({ params }: PageProps<"/surveys/[id]">) {
  const survey = getSurvey(await requireUser(), (await params).id);
  return (
    <form action={updateSurvey} className="card stack narrow">
      <h1>Edit survey</h1>
      <input type="hidden" name="id" value={survey.id} />
      <label>
        Title
        <input name="title" defaultValue={survey.title} required />
      </label>
      <label>
        Questions, one a line
        <textarea
          name="questions"
          rows={5}
          defaultValue={survey.questions.map(({ headline }) => headline).join("\n")}
        />
      </label>
      <label>
        Send responses to
        <input
          name="notify"
          type="email"
          defaultValue={survey.notify}
          placeholder="An address, which the log masks"
        />
      </label>
      <label>
        Status
        <select name="status" defaultValue={survey.status}>
          {STATUSES.map((status) => (
            <option key={status}>{status}</option>
          ))}
        </select>
      </label>
      <div className="toolbar">
        <button>Save</button>
        <button formAction={deleteSurvey} formNoValidate className="plain danger">
          Delete
        </button>
      </div>
    </form>
  );
}
